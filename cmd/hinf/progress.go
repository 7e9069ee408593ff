package main

import (
	"fmt"
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

// progress is a bar with an ETA on a terminal, and an occasional plain line anywhere else.
type progress struct {
	out      io.Writer
	terminal bool
	bar      *progressbar.ProgressBar

	began, shown time.Time
	first        int // the count when it began, which a resumed run does not start at zero
}

func newProgress(out io.Writer) *progress {
	file, ok := out.(*os.File)
	return &progress{out: out, terminal: ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb"}
}

func (p *progress) show(done, total int, detail string) {
	now, interval := time.Now(), 2*time.Second
	if p.began.IsZero() {
		p.began, p.first = now, done
	}
	elapsed := now.Sub(p.began)
	if p.terminal {
		interval = 100 * time.Millisecond
	} else if elapsed > time.Minute {
		interval = 30 * time.Second
	}
	if now.Sub(p.shown) < interval && done < total {
		return
	}
	p.shown = now
	line := fmt.Sprintf("%d/%d  %s", done, total, detail)
	if done > p.first && done < total {
		left := time.Duration(float64(elapsed) * float64(total-done) / float64(done-p.first))
		line += fmt.Sprintf("  ETA %v", left.Round(time.Second))
	}
	if !p.terminal {
		fmt.Fprintln(p.out, line)
		return
	}
	if p.bar == nil {
		p.bar = progressbar.NewOptions(total, progressbar.OptionSetWriter(p.out), progressbar.OptionSetWidth(25),
			progressbar.OptionShowDescriptionAtLineEnd(), progressbar.OptionSetPredictTime(false),
			progressbar.OptionSetElapsedTime(false), progressbar.OptionClearOnFinish())
	}
	p.bar.Describe(line)
	_ = p.bar.Set(done) // a bar that cannot be drawn is no reason to stop
}

func (p *progress) close() {
	if p.bar != nil {
		_ = p.bar.Clear() // as above
	}
}
