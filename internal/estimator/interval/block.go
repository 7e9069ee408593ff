package interval

import "slices"

// Block is a part of the plant that shares no state, noise or sensor with the rest, ready to run. Time is in rows of
// the nominal period, and each state is in units of its Scale. The C header holds these numbers as they are.
type Block struct {
	States, Inputs, Sensors []int // the plant's numbers for them
	Channels                int
	Discrete                bool
	Scale                   []float64 // powers of two, near the floors

	// Plant is [A B 0 G] column by column, with a zero for each input and w's bounds in G.
	Plant []float64
	C, D  []float64 // row by row
	VMax  []float64
	Every []float64 // rows between each sensor's readings
	Wraps []bool    // the sensor reads an angle
	// Inexact is nil for matrices. Otherwise it gives A, B, C and more noise on each row.
	Inexact *Inexact

	Stride  float64 // the usual length of a stage: that between the fastest sensor's readings
	Nodes   int     // the most in a span
	Fused   bool    // the linear program holds w over each stage, which is close enough and halves its columns
	Window  int     // the most stages in the linear program
	Rows    int     // and the most constraints
	History int     // how many stages the estimators reach back
	Pivots  int     // the most for one bound in one step
	// Enough is, for a large block, each state's half-width at which its linear programs are not worth solving.
	Enough []float64

	Estimators []Estimator
	cycle      int // the rows after which the schedule of its sensors repeats
}

// Estimator is fixed weights on past readings. At the nominal rates it bounds a state within Radius whatever
// the readings are, which is what proves the peak error: the simplex method usually does better, but may be cut short.
type Estimator struct {
	State   int
	Ages    []float64 // it applies when each sensor was last read this many rows ago
	Horizon float64   // the state this many rows ago counts by its box
	Taps    []Tap     // from the latest
	Radius  float64
}

// divide gives the estimator taps of its own, for a state in a unit that many times as large.
func (e *Estimator) divide(unit float64) {
	e.Taps = slices.Clone(e.Taps)
	for i := range e.Taps {
		e.Taps[i].Weight /= unit
	}
}

// Tap is the weight of a sensor's reading, Lag rows ago.
type Tap struct {
	Lag    float64
	Sensor int
	Weight float64
}

func (b *Block) sensor(j int) []float64 { return b.C[j*len(b.States):][:len(b.States)] }

// setWindow also makes room for the readings of a window at the nominal rates.
func (b *Block) setWindow(stages int) {
	b.Window, b.Rows = stages, 0
	for _, every := range b.Every {
		b.Rows += 1 + int(float64(stages)*b.Stride/every)
	}
}

// Columns is the most variables in the linear program.
func (b *Block) Columns() int { return len(b.States) + b.Window*b.noiseColumns(b.Nodes) }

// noiseColumns is how many variables the linear program has for a span.
func (b *Block) noiseColumns(nodes int) int {
	if b.Fused {
		nodes = min(nodes, 1)
	}
	return nodes * b.Channels
}

// Stages is how many are kept.
func (b *Block) Stages() int { return max(b.Window, b.History) + 1 }
