package trainer

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/internal/text"
	"github.com/hinf/hinf/internal/tomlfile"
	"github.com/hinf/hinf/models/linear"
)

// Diagnosis describes a problem that has a solution.
type Diagnosis struct {
	Config   *configs.Config  // with a number in place of gamma = "auto"
	Solution *linear.Solution // of the quadratic game
	Point    []float64        // for equations, the operating point of that solution
	Notes    []string         // what the user should know

	// Unobservable describes the part of a nonlinear plant's range that training leaves out. It may be nil.
	Unobservable *Corner

	survey   *survey
	gammaMin *float64
}

// Diagnose says whether the config's problem has a solution. If it has none, the error tells why.
func Diagnose(config *configs.Config) (*Diagnosis, error) {
	config, err := config.With()
	if err != nil {
		return nil, err
	}
	d := &Diagnosis{Config: config}
	if equations := config.Model().Equations; equations != nil {
		d.Point = equations.Centre()
		if _, _, finite := equations.Linearise(d.Point); !finite && !isScheduled(config) {
			return nil, notFinite(config, d.Point)
		}
	}
	if isScheduled(config) {
		if err := d.surveyRange(); err != nil {
			return nil, err
		}
	}
	if err := d.checkModes(); err != nil {
		return nil, err
	}
	if config.Game.Gamma == 0 {
		if err := d.chooseGamma(); err != nil {
			return nil, err
		}
	}
	game := gameAt(d.Config, d.Point)
	d.Solution, err = game.Solve()
	if err == nil && d.survey != nil && !d.survey.solve(d.Config) {
		err = linear.ErrInfeasible
	}
	if err != nil {
		return nil, d.explain(err)
	}
	return d, nil
}

// Trainable returns the reason, if there is one, why training could not start even so.
func (d *Diagnosis) Trainable() error {
	_, err := newScaling(d)
	return err
}

// GammaMin returns the least γ that a filter can attain; for equations, at the hardest observable point of the range.
func (d *Diagnosis) GammaMin() (float64, error) {
	if d.gammaMin == nil {
		least, err := gameAt(d.Config, d.Point).GammaMin()
		if err != nil {
			return 0, d.Config.Problem("plant", "not even the Kalman filter can be computed: a mode that is not stable is all but hidden "+
				"from the sensors or from the noise; add a sensor or noise for it, and look for extreme numbers")
		}
		if d.survey != nil {
			least = d.survey.hardest(d.Config, least)
		}
		d.gammaMin = &least
	}
	return *d.gammaMin, nil
}

func (d *Diagnosis) chooseGamma() error {
	least, err := d.GammaMin()
	if err != nil {
		return err
	}
	gamma, margin := least*(1+d.Config.Game.GammaMargin), d.Config.Game.GammaMargin
	if least == 0 {
		gamma = math.Inf(1) // no error needs attenuating
	}
	d.Notes = append(d.Notes, fmt.Sprintf(`gamma = "auto" gives %.6g, which is %.4g%% above the least feasible, %.6g`, gamma, 100*margin, least))
	d.Config, err = d.Config.With("game.gamma=" + tomlfile.Number(gamma))
	return err
}

func (d *Diagnosis) explain(cause error) error {
	least, err := d.GammaMin()
	if err != nil {
		return err
	}
	gamma := float64(d.Config.Game.Gamma)
	if errors.Is(cause, linear.ErrInfeasible) || gamma < 1.001*least {
		return d.Config.Problem("game.gamma", `gamma = %g is too small: the least feasible gamma is %.6g; raise it above that, or write gamma = "auto"`, gamma, least)
	}
	return d.Config.Problem("plant", "%v; look for extreme numbers, or add a sensor", cause)
}

func (d *Diagnosis) checkModes() error {
	c, game := d.Config, gameAt(d.Config, d.Point)
	sensors := "plant.C"
	if c.Model().Equations != nil {
		sensors = "plant.measurements"
	}
	var problems []error
	for _, mode := range distinct(c, game.Unseen()) {
		if real(mode.Pole) >= 0 {
			problems = append(problems, c.Problem(sensors, "the plant is not detectable: no sensor sees %s, and it does not decay; "+
				"add a sensor that responds to it", describeMode(c, mode)))
		}
	}
	for _, mode := range distinct(c, game.Unexcited()) {
		if real(mode.Pole) == 0 {
			problems = append(problems, c.Problem("plant.G", "no noise reaches %s, which neither grows nor decays, so the filter "+
				"would stop correcting it; let some noise drive it, through G and Q", describeMode(c, mode)))
		} else if len(d.Notes) < 5 {
			d.Notes = append(d.Notes, fmt.Sprintf("no noise reaches %s, so the filter trusts the model there completely", describeMode(c, mode)))
		}
	}
	return errors.Join(problems[:min(len(problems), 10)]...)
}

// distinct drops the repeats that a multiple pole gives.
func distinct(c *configs.Config, modes []linear.Mode) (kept []linear.Mode) {
	seen := map[string]bool{}
	for _, mode := range modes {
		if description := describeMode(c, mode); !seen[description] {
			seen[description], kept = true, append(kept, mode)
		}
	}
	return kept
}

func describeMode(c *configs.Config, mode linear.Mode) string {
	names := make([]string, len(mode.States))
	for i, state := range mode.States {
		names[i] = c.Model().States[state]
	}
	pole := strconv.FormatFloat(real(mode.Pole), 'g', 4, 64)
	if imag(mode.Pole) != 0 {
		pole += fmt.Sprintf(" ± %.4gi", imag(mode.Pole))
	}
	return fmt.Sprintf("the mode at %s in %s", pole, strings.Join(names, ", "))
}

func describePoint(c *configs.Config, point []float64) string {
	return text.Point(c.Model().Variables(), point)
}

func notFinite(c *configs.Config, point []float64) error {
	return c.Problem("plant.range", "the equations or their slopes are not finite at %s; narrow the range", describePoint(c, point))
}
