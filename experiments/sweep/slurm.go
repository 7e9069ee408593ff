package sweep

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/hinf/hinf/internal/files/atomicfile"
	"github.com/hinf/hinf/internal/files/fault"
	"github.com/hinf/hinf/internal/files/shell"
)

// TaskCommand is the hidden command of hinf that a Slurm task runs, with the sweep's folder and a point's name.
const TaskCommand = "sweep-task"

// runOnSlurm submits the unfinished points and waits. Slurm does all the scheduling.
func (p *Plan) runOnSlurm(ctx context.Context, options Options) error {
	dir, err := filepath.Abs(options.Dir)
	if err != nil {
		return err
	}
	own := filepath.Join(dir, "slurm")
	if err := os.MkdirAll(own, 0o777); err != nil {
		return atomicfile.Explain(own, err)
	}
	// Jobs outlive the command that submitted them, so any that are left come first.
	record := filepath.Join(own, "jobs")
	earlier, _ := os.ReadFile(record) // absent on a first run
	if err := p.await(ctx, parseJobs(string(earlier)), options); err != nil {
		return err
	}
	names, err := p.pending(dir)
	if err != nil || len(names) == 0 {
		return err
	}
	limit, err := arrayLimit(ctx, options.Sbatch)
	if err != nil {
		return err
	}
	binary, err := shareBinary(own)
	if err != nil {
		return err
	}
	var jobs []job
	for array := range slices.Chunk(names, limit) {
		tasks := fmt.Sprint("--array=0-", len(array)-1)
		if options.Jobs > 0 {
			tasks += fmt.Sprint("%", options.Jobs)
		}
		// Later options win, so the user's can change all but the array.
		args := slices.Concat([]string{
			"--job-name=hinf", "--requeue", "--open-mode=append", "--output=" + filepath.Join(strings.ReplaceAll(own, "%", "%%"), "%A_%a.log"),
		}, options.Sbatch, []string{"--parsable", tasks})
		submitted, err := submit(ctx, script(binary, dir, array), args)
		if jobs = append(jobs, submitted...); submitted != nil {
			err = cmp.Or(atomicfile.Write(record, formatJobs(jobs)), err)
		}
		if err := cmp.Or(ctx.Err(), err); err != nil {
			return leaving(jobs, err)
		}
	}
	return p.await(ctx, jobs, options)
}

// submit lets sbatch finish after an interruption, since the job may exist already and must be
// recorded. It returns the job even if sbatch then fails.
func submit(ctx context.Context, script string, args []string) ([]job, error) {
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	out, err := slurm(context.WithoutCancel(ctx), script, "sbatch", args...)
	if jobs := parseJobs(out); jobs != nil {
		return jobs[:1], err
	}
	return nil, cmp.Or(err, fmt.Errorf("sbatch gave no job id, but %.200q; check the options after --", out))
}

// script execs hinf, so that the SIGTERM of a pre-emption reaches it and it saves.
func script(binary, dir string, names []string) string {
	var s strings.Builder
	s.WriteString("#!/bin/sh\ncase $SLURM_ARRAY_TASK_ID in\n")
	for i, name := range names {
		fmt.Fprintf(&s, "%d) point=%s ;;\n", i, shell.Quote(name))
	}
	fmt.Fprintf(&s, "esac\nexec %s %s -- %s \"$point\"\n", shell.Quote(binary), TaskCommand, shell.Quote(dir))
	return s.String()
}

// shareBinary copies this program onto the shared filesystem, where nodes can run it however it was installed.
func shareBinary(dir string) (string, error) {
	self, err := os.Executable()
	if err != nil {
		return "", err
	}
	program, err := os.ReadFile(self)
	if err != nil {
		return "", err
	}
	hash := sha256.Sum256(program)
	path := filepath.Join(dir, fmt.Sprintf("hinf-%x", hash[:4]))
	if _, err := os.Stat(path); err != nil {
		if err := atomicfile.Write(path, program); err != nil {
			return "", err
		}
	}
	return path, atomicfile.Explain(path, os.Chmod(path, 0o755))
}

var arraySetting = regexp.MustCompile(`(?:MaxArraySize\s*=\s*|max_array_tasks=)(\d+)`)

// clusterOption finds sbatch's -M or --clusters.
var clusterOption = regexp.MustCompile(`(?:^| )(?:-M ?|--clusters?[= ])(\S+)`)

// arrayLimit returns the most tasks in an array on any cluster that sbatch may choose.
func arrayLimit(ctx context.Context, sbatch []string) (int, error) {
	clusters := cmp.Or(os.Getenv("SBATCH_CLUSTERS"), os.Getenv("SLURM_CLUSTERS"))
	for _, match := range clusterOption.FindAllStringSubmatch(strings.Join(sbatch, " "), -1) {
		clusters = match[1]
	}
	if clusters == "all" {
		clusters = "" // scontrol asks one at a time
	}
	limit := 1 << 20
	for cluster := range strings.SplitSeq(clusters, ",") {
		settings, err := slurm(ctx, "", "scontrol", on(cluster, "show", "config")...)
		if err != nil {
			return 0, err
		}
		for _, match := range arraySetting.FindAllStringSubmatch(settings, -1) {
			size, _ := strconv.Atoi(match[1]) // it is all digits
			limit = min(limit, size)
		}
	}
	if limit == 0 {
		return 0, errors.New("this Slurm allows no job arrays; ask for MaxArraySize to be raised, or leave out --slurm")
	}
	return limit, nil
}

// slurm runs one of Slurm's commands, and returns what it printed even if it fails.
func slurm(ctx context.Context, input, command string, args ...string) (string, error) {
	cmd := exec.CommandContext(ctx, command, args...)
	var problem bytes.Buffer
	cmd.Stdin, cmd.Stderr, cmd.SysProcAttr, cmd.WaitDelay = strings.NewReader(input), &problem, detached(), time.Second
	if command != "sbatch" { // the user's defaults for these would hide jobs, or ask another cluster
		cmd.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool {
			return strings.HasPrefix(variable, "SQUEUE_") || strings.HasPrefix(variable, "SLURM_CLUSTERS=")
		})
	}
	out, err := cmd.Output()
	switch {
	case errors.Is(err, exec.ErrNotFound):
		err = fault.Input("%w; run this on a Slurm login node, or leave out --slurm", err)
	case err != nil && ctx.Err() != nil:
		err = ctx.Err()
	case err != nil:
		err = fmt.Errorf("%s failed: %s; check Slurm, and the options after --", command, cmp.Or(strings.TrimSpace(problem.String()), err.Error()))
	}
	return string(out), err
}
