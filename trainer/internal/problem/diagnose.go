package problem

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/internal/tomlfile"
	"github.com/hinf/hinf/models/linear"
)

// Diagnosis describes a problem that has a solution. Its Problem has a number in place of gamma = "auto".
type Diagnosis struct {
	*Problem
	Nominal  []float64        // for equations, the well-observed operating point at which training starts
	Solution *linear.Solution // of the quadratic game there
	Notes    []string

	// These are for a scheduled problem.
	Points       []OperatingPoint // the observable ones
	Unobservable *Corner          // nil if all are

	gammaMin *float64
}

// These keep the messages about a large plant short.
const maxNotes, maxFaults = 5, 10

// Diagnose says whether the config's problem has a solution. If it has none, the error tells why.
func Diagnose(config *configs.Config) (*Diagnosis, error) {
	config, err := config.With()
	if err != nil {
		return nil, err
	}
	d := &Diagnosis{Problem: New(config)}
	if err := d.chooseNominal(); err != nil {
		return nil, err
	}
	if err := d.checkModes(); err != nil {
		return nil, err
	}
	if config.Game.Gamma == 0 {
		if err := d.chooseGamma(); err != nil {
			return nil, err
		}
	}
	if err := d.solve(); err != nil {
		return nil, d.explain(err)
	}
	return d, nil
}

func (d *Diagnosis) chooseNominal() error {
	equations := d.Plant.Equations
	if equations == nil {
		return nil
	}
	d.Nominal = equations.Centre()
	if d.Kind == Scheduled {
		return d.divideRange()
	}
	return d.checkFinite(d.Nominal)
}

func (d *Diagnosis) solve() (err error) {
	if d.Solution, err = d.GameAt(d.Nominal).Solve(); err != nil {
		return err
	}
	for i, point := range d.Points {
		local, err := d.GameAt(point.Values).Solve()
		if err != nil {
			return linear.ErrInfeasible
		}
		d.Points[i].P = local.P
	}
	return nil
}

// GammaMin returns the least γ that a filter can attain; for equations, at the hardest observable point of the range.
func (d *Diagnosis) GammaMin() (float64, error) {
	if d.gammaMin != nil {
		return *d.gammaMin, nil
	}
	least, err := d.GameAt(d.Nominal).GammaMin()
	if err != nil {
		return 0, d.Config.Problem("plant", "not even the Kalman filter can be computed: a mode that is not stable is all but hidden "+
			"from the sensors or from the noise; add a sensor or noise for it, and look for extreme numbers")
	}
	const slack = 1e-5 // above the bisection's own error, so that a point as hard as the hardest needs none
	for _, point := range d.Points {
		game := d.GameAt(point.Values)
		if _, err := game.WithGamma(least * (1 + slack)).Solve(); err != nil {
			local, _ := game.GammaMin() // zero if it fails
			least = max(least, local)
		}
	}
	d.gammaMin = &least
	return least, nil
}

func (d *Diagnosis) chooseGamma() error {
	least, err := d.GammaMin()
	if err != nil {
		return err
	}
	margin := d.Config.Game.GammaMargin
	gamma := least * (1 + margin)
	if least == 0 {
		gamma = math.Inf(1) // no error needs attenuating
	}
	d.Notes = append(d.Notes, fmt.Sprintf(`gamma = "auto" gives %.6g, which is %.4g%% above the least feasible, %.6g`, gamma, 100*margin, least))
	config, err := d.Config.With("game.gamma=" + tomlfile.Number(gamma))
	if err == nil {
		d.Problem = New(config)
	}
	return err
}

func (d *Diagnosis) explain(cause error) error {
	least, err := d.GammaMin()
	if err != nil {
		return err
	}
	const nearLimit = 1.001 // closer than this to the least γ, the solver may fail in any way
	gamma := float64(d.Config.Game.Gamma)
	if errors.Is(cause, linear.ErrInfeasible) || gamma < nearLimit*least {
		return d.Config.Problem("game.gamma", `gamma = %g is too small: the least feasible gamma is %.6g; raise it above that, or write gamma = "auto"`, gamma, least)
	}
	return d.Config.Problem("plant", "%v; look for extreme numbers, or add a sensor", cause)
}

func (d *Diagnosis) checkModes() error {
	game, sensors := d.GameAt(d.Nominal), "plant.C"
	if d.Plant.Equations != nil {
		sensors = "plant.measurements"
	}
	var faults []error
	for _, mode := range d.describeModes(game.Unseen(), func(m linear.Mode) bool { return real(m.Pole) >= 0 }) {
		faults = append(faults, d.Config.Problem(sensors, "the plant is not detectable: no sensor sees %s, and it does not decay; "+
			"add a sensor that responds to it", mode))
	}
	unexcited := game.Unexcited()
	for _, mode := range d.describeModes(unexcited, func(m linear.Mode) bool { return real(m.Pole) == 0 }) {
		faults = append(faults, d.Config.Problem("plant.G", "no noise reaches %s, which neither grows nor decays, so the filter "+
			"would stop correcting it; let some noise drive it, through G and Q", mode))
	}
	for _, mode := range d.describeModes(unexcited, func(m linear.Mode) bool { return real(m.Pole) != 0 }) {
		if len(d.Notes) < maxNotes {
			d.Notes = append(d.Notes, fmt.Sprintf("no noise reaches %s, so the filter trusts the model there completely", mode))
		}
	}
	return errors.Join(faults[:min(len(faults), maxFaults)]...)
}

// describeModes describes the chosen modes, without the repeats that a multiple pole gives.
func (p *Problem) describeModes(modes []linear.Mode, chosen func(linear.Mode) bool) (descriptions []string) {
	for _, mode := range modes {
		names := make([]string, len(mode.States))
		for i, state := range mode.States {
			names[i] = p.Plant.States[state]
		}
		pole := strconv.FormatFloat(real(mode.Pole), 'g', 4, 64)
		if imag(mode.Pole) != 0 {
			pole += fmt.Sprintf(" ± %.4gi", imag(mode.Pole))
		}
		description := fmt.Sprintf("the mode at %s in %s", pole, strings.Join(names, ", "))
		if chosen(mode) && !slices.Contains(descriptions, description) {
			descriptions = append(descriptions, description)
		}
	}
	return descriptions
}
