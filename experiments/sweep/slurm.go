package sweep

import (
	"bytes"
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

	"github.com/hinf/hinf/internal/atomicfile"
	"github.com/hinf/hinf/internal/fault"
	"github.com/hinf/hinf/internal/shell"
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
	if err := p.await(ctx, strings.Fields(string(earlier)), options); err != nil {
		return err
	}
	names, err := p.pending(dir)
	if err != nil || len(names) == 0 {
		return err
	}
	limit, err := arrayLimit(ctx)
	if err != nil {
		return err
	}
	binary, err := shareBinary(own)
	if err != nil {
		return err
	}
	var jobs []string
	for array := range slices.Chunk(names, limit) {
		tasks := fmt.Sprint("--array=0-", len(array)-1)
		if options.Jobs > 0 {
			tasks += fmt.Sprint("%", options.Jobs)
		}
		// Later options win, so the user's can change all but the array.
		args := slices.Concat([]string{
			"--job-name=hinf", "--requeue", "--open-mode=append", "--output=" + filepath.Join(strings.ReplaceAll(own, "%", "%%"), "%A_%a.log"),
		}, options.Sbatch, []string{"--parsable", tasks})
		out, err := slurm(context.WithoutCancel(ctx), script(binary, dir, array), "sbatch", args...)
		if err != nil {
			return err
		}
		id := jobID.FindStringSubmatch(out)
		if id == nil {
			return fmt.Errorf("sbatch gave no job id, but %.200q; check the options after --", out)
		}
		jobs = append(jobs, id[1])
		if err := atomicfile.Write(record, []byte(strings.Join(jobs, "\n")+"\n")); err != nil {
			return err
		}
	}
	return p.await(ctx, jobs, options)
}

var jobID = regexp.MustCompile(`(?m)^(\d+)(?:;\S+)?$`)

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

func arrayLimit(ctx context.Context) (int, error) {
	settings, err := slurm(ctx, "", "scontrol", "show", "config")
	limit := 1 << 20
	for _, match := range arraySetting.FindAllStringSubmatch(settings, -1) {
		size, _ := strconv.Atoi(match[1]) // it is all digits
		limit = min(limit, size)
	}
	if err == nil && limit == 0 {
		err = errors.New("this Slurm allows no job arrays; ask for MaxArraySize to be raised, or leave out --slurm")
	}
	return limit, err
}

// await polls until none of the jobs is in the queue, less and less often.
func (p *Plan) await(ctx context.Context, jobs []string, options Options) error {
	began, failures := time.Now(), 0
	for len(jobs) > 0 {
		queue, err := slurm(ctx, "", "squeue", "--me", "--all", "--noheader", "--format=%F")
		if failures++; err == nil {
			failures = 0
			jobs = slices.DeleteFunc(jobs, func(id string) bool { return !slices.Contains(strings.Fields(queue), id) })
		} else if failures == 5 || errors.Is(err, exec.ErrNotFound) {
			return err
		}
		names, err := p.pending(options.Dir)
		if err != nil {
			return err
		}
		if options.Progress(len(p.points)-len(names), len(p.points)); len(jobs) == 0 {
			break
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("its Slurm jobs go on unless you run scancel %s: %w", strings.Join(jobs, " "), ctx.Err())
		case <-time.After(min(time.Second+time.Since(began)/20, 30*time.Second)):
		}
	}
	return nil
}

func slurm(ctx context.Context, input, command string, args ...string) (string, error) {
	cmd := exec.CommandContext(ctx, command, args...)
	var problem bytes.Buffer
	cmd.Stdin, cmd.Stderr = strings.NewReader(input), &problem
	out, err := cmd.Output()
	switch {
	case errors.Is(err, exec.ErrNotFound):
		return "", fault.Input("%w; run this on a Slurm login node, or leave out --slurm", err)
	case err != nil && ctx.Err() != nil:
		return "", ctx.Err()
	case err != nil:
		return "", fmt.Errorf("%s failed: %s; check Slurm, and the options after --", command, strings.TrimSpace(problem.String()))
	}
	return string(out), nil
}
