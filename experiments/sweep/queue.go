package sweep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"time"
)

// job is one array. An id is unique only within its cluster, which is empty for the local one.
type job struct{ id, cluster string }

var parsableJob = regexp.MustCompile(`(?m)^(\d+)(?:;(\S+))?\s*$`)

// parseJobs reads lines as sbatch --parsable prints them.
func parseJobs(lines string) (jobs []job) {
	for _, match := range parsableJob.FindAllStringSubmatch(lines, -1) {
		jobs = append(jobs, job{match[1], match[2]})
	}
	return jobs
}

func formatJobs(jobs []job) (lines []byte) {
	for _, j := range jobs {
		lines = fmt.Appendln(lines, strings.TrimSuffix(j.id+";"+j.cluster, ";"))
	}
	return lines
}

func clustersOf(jobs []job) (clusters []string) {
	for _, j := range jobs {
		if !slices.Contains(clusters, j.cluster) {
			clusters = append(clusters, j.cluster)
		}
	}
	return clusters
}

// on returns a command's words, with the option that sends it to a cluster.
func on(cluster string, words ...string) []string {
	if cluster == "" {
		return words
	}
	return append(words, "--clusters="+cluster)
}

// leaving adds to an error how to cancel the jobs that outlive it.
func leaving(jobs []job, err error) error {
	if len(jobs) == 0 || err == nil {
		return err
	}
	var commands []string
	for _, cluster := range clustersOf(jobs) {
		words := on(cluster, "scancel")
		for _, j := range jobs {
			if j.cluster == cluster {
				words = append(words, j.id)
			}
		}
		commands = append(commands, strings.Join(words, " "))
	}
	return fmt.Errorf("its Slurm jobs go on unless you run %s: %w", strings.Join(commands, " and "), err)
}

// queued returns the jobs that are still in the queue, and why those that wait do so.
func queued(ctx context.Context, jobs []job) (live []job, delays []string, err error) {
	for _, cluster := range clustersOf(jobs) {
		out, err := slurm(ctx, "", "squeue", on(cluster, "--me", "--all", "--noheader", "--format=%F %T %r")...)
		if err != nil {
			return jobs, nil, err
		}
		for line := range strings.Lines(out) {
			id, status, _ := strings.Cut(strings.TrimSpace(line), " ")
			j := job{id, cluster}
			if !slices.Contains(jobs, j) {
				continue
			}
			if !slices.Contains(live, j) {
				live = append(live, j)
			}
			if delay := j.delay(status); delay != "" {
				delays = append(delays, delay)
			}
		}
	}
	return live, delays, nil
}

// delay words a state and its reason, if they keep a job from running. The sweep's own limit is no news.
func (j job) delay(status string) string {
	state, reason, _ := strings.Cut(status, " ")
	switch {
	case strings.Contains(strings.ToLower(reason), "held"), state == "REQUEUE_HOLD", state == "SPECIAL_EXIT":
		return fmt.Sprintf("job %s is held (%s), and will not run until it is released: %s release %[1]s", j.id, reason, strings.Join(on(j.cluster, "scontrol"), " "))
	case state == "SUSPENDED", state == "STOPPED":
		return fmt.Sprintf("job %s is %s", j.id, strings.ToLower(state))
	case state == "PENDING" && reason != "None" && reason != "JobArrayTaskLimit":
		return fmt.Sprintf("job %s is pending: %s", j.id, reason)
	}
	return ""
}

// patience is how long squeue may keep failing. A controller's restart takes minutes.
const patience = time.Hour

// pause is the wait before the next poll, which grows so that a long sweep spares the controller.
var pause = func(waited time.Duration) time.Duration { return min(time.Second+waited/20, 30*time.Second) }

// await polls until none of the jobs is in the queue.
func (p *Plan) await(ctx context.Context, jobs []job, options Options) error {
	began, answered, told := time.Now(), time.Now(), map[string]bool{}
	for failing := false; len(jobs) > 0; {
		live, delays, failure := queued(ctx, jobs)
		names, err := p.pending(options.Dir)
		switch {
		case err != nil || ctx.Err() != nil:
			return leaving(live, cmp.Or(err, ctx.Err()))
		case failure == nil:
			answered = time.Now()
		case len(names) == 0:
			return nil // the outcomes say all that squeue would
		case errors.Is(failure, exec.ErrNotFound) || time.Since(answered) > patience:
			return leaving(jobs, failure)
		case !failing:
			options.Warn(fmt.Sprintf("%v; trying again for up to %.0f minutes", failure, patience.Minutes()))
		}
		for _, delay := range delays {
			if !told[delay] {
				told[delay] = true
				options.Warn(delay)
			}
		}
		jobs, failing = live, failure != nil
		if options.Progress(len(p.points)-len(names), len(p.points)); len(jobs) == 0 {
			break
		}
		select {
		case <-ctx.Done():
			return leaving(jobs, ctx.Err())
		case <-time.After(pause(time.Since(began))):
		}
	}
	return nil
}
