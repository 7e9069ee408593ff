package graph

import (
	"runtime"
	"sync/atomic"
)

// Products of at least this many operations are shared between threads. Below it, moving the
// operands between cores costs more than is saved.
const sharedFlops = 3_000_000

// workerPool is the goroutines that help one plan. They spin for as long as it runs, since waking a
// sleeper takes as long as a product does. A helper that comes late only leaves more for the others.
type workerPool struct {
	helpers int
	current atomic.Pointer[job]
	running atomic.Bool
	awake   atomic.Int32
	help    func() // made once, so that starting a helper allocates nothing
}

// job is one step in parts that can run in any order.
type job struct {
	parts         []func()
	claimed, done atomic.Int32
}

func newWorkerPool(helpers int) *workerPool {
	w := &workerPool{helpers: helpers}
	w.help = func() {
		for spins := 1; w.running.Load(); spins++ {
			if j := w.current.Load(); j != nil {
				j.work()
			}
			if spins%4096 == 0 {
				runtime.Gosched()
			}
		}
		w.awake.Add(-1)
	}
	return w
}

func (w *workerPool) start() {
	w.running.Store(true)
	for int(w.awake.Load()) < w.helpers {
		w.awake.Add(1)
		go w.help()
	}
}

func (w *workerPool) stop() { w.running.Store(false) }

// share returns a step that runs all the parts.
func (w *workerPool) share(parts []func()) func() {
	j := &job{parts: parts}
	return func() {
		j.done.Store(0)
		j.claimed.Store(0)
		w.current.Store(j)
		j.work()
		for spins := 1; int(j.done.Load()) < len(parts); spins++ {
			if spins%4096 == 0 {
				runtime.Gosched()
			}
		}
	}
}

func (j *job) work() {
	for next := j.claimed.Load(); int(next) < len(j.parts); next = j.claimed.Load() {
		if j.claimed.CompareAndSwap(next, next+1) {
			j.parts[next]()
			j.done.Add(1)
		}
	}
}
