package sweep

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"os"
	"path/filepath"
	"strings"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/experiments/evaluate"
	"github.com/hinf/hinf/internal/files/fault"
	"github.com/hinf/hinf/internal/files/jsonfile"
	"github.com/hinf/hinf/internal/files/text"
	"github.com/hinf/hinf/trainer"
)

// outcome is a finished point. Its file is written last, so it marks the point as done.
type outcome struct {
	Format  int                `json:"format"`
	Status  string             `json:"status"` // the run's, or "refused" for a config that has no solution
	Message string             `json:"message,omitempty"`
	Figures map[string]float64 `json:"figures,omitempty"` // of the run's filter; those that are not finite are left out
}

const unfinished = "unfinished"

func (o outcome) good() bool {
	return o.Status == string(trainer.Converged) || o.Status == string(trainer.Completed)
}

func configPath(dir, name string) string  { return filepath.Join(dir, "configs", name+".toml") }
func outcomePath(dir, name string) string { return filepath.Join(dir, "outcomes", name+".json") }
func runPath(name string) string          { return filepath.Join("runs", name) }

func readOutcome(dir, name string) (outcome, error) {
	var o outcome
	data, err := text.ReadFile(outcomePath(dir, name), maxFileSize)
	if err == nil {
		err = json.Unmarshal(data, &o)
	}
	if o.Format > logsFormat {
		return o, fault.Input("%s: this is sweep format %d, newer than the %d that this hinf reads; upgrade hinf", outcomePath(dir, name), o.Format, logsFormat)
	}
	if err != nil || o.Status == "" {
		return outcome{Status: unfinished}, nil // running the point again writes it again
	}
	return o, nil
}

// figureNames has first the one to rank by, if the sweep does not say.
func figureNames(c *configs.Config) []string {
	if c.Train.Method == "logs" {
		return []string{logError, "residual", "iterations"}
	} else if len(c.Data.Logs) > 0 {
		return append([]string{logError}, simulatedNames(c)...)
	}
	return simulatedNames(c)
}

func simulatedNames(c *configs.Config) []string {
	names := []string{"attenuation", "residual", "iterations"}
	linear, rollout := c.Model().Equations == nil || len(c.Model().Equations.Schedule) == 0, c.Train.Method == "rollout"
	if c.Sampled() {
		names[0] = "ratio"
		if linear && !rollout && c.SampledFilter().Bounds == nil {
			names = append([]string{"attenuation"}, names...)
		}
	}
	if linear && !rollout && (!c.Bounded() || c.Sampled()) {
		names = append(names, "e_theta")
	}
	for _, output := range c.Model().Targets() {
		if linear || !c.Sampled() {
			names = append(names, "peak_error."+output)
		}
		for _, noise := range c.Eval.Noise {
			if noise != "worst" || c.Model().Equations == nil {
				names = append(names, "peak."+noise+"."+output)
			}
			if noise != "worst" || c.Model().Equations == nil && !c.Sampled() {
				names = append(names, "rms."+noise+"."+output)
			}
			if noise != "worst" && c.Sampled() {
				names = append(names, "ratio."+noise+"."+output)
			}
		}
	}
	return names
}

// figures takes a nil evaluation for a point that is not simulated.
func figures(result *trainer.Result, e *evaluate.Evaluation) map[string]float64 {
	all := map[string]float64{"iterations": float64(result.Iterations)}
	if result.Residual != nil { // a run with nothing to learn has none
		all["residual"] = *result.Residual
	}
	add := func(name string, x jsonfile.Number) {
		if !math.IsNaN(float64(x)) && !math.IsInf(float64(x), 0) {
			all[name] = float64(x)
		}
	}
	if result.Logs != nil {
		add(logError, result.Logs.Error)
	}
	if e == nil || e.Filters[e.Filter] == nil {
		return all
	}
	if add("attenuation", e.Filters[e.Filter].Attenuation); e.Grid != nil {
		add("attenuation", e.Grid.Attenuation)
	}
	if e.Sampled {
		add("ratio", e.MeanRatio)
	}
	if result.GainError != nil {
		all["e_theta"] = *result.GainError
	}
	for i, output := range e.Outputs {
		add("peak_error."+output, e.Filters[e.Filter].PeakError[i])
		for _, s := range e.Scenarios {
			add("rms."+s.Noise+"."+output, s.Filters[e.Filter].RMS[i])
			add("peak."+s.Noise+"."+output, s.Filters[e.Filter].Peak[i])
			if e.Sampled && s.Ratio != nil {
				add("ratio."+s.Noise+"."+output, s.Ratio[i])
			}
		}
	}
	return all
}

// RunPoint trains and evaluates one point of the sweep in dir, going on from wherever it stopped.
// A point that fails for good is recorded, and is no error; one that is worth another try is.
func RunPoint(ctx context.Context, dir, name string, warn func(string)) error {
	if o, err := readOutcome(dir, name); err != nil || o.Status != unfinished {
		return err
	}
	config, err := configs.Load(configPath(dir, name))
	if err != nil {
		return err
	}
	if _, _, err := config.LogFiles(); err != nil {
		return err // another machine may see them, so this is no refusal
	}
	o, err := trainAndEvaluate(ctx, config, filepath.Join(dir, runPath(name)), warn)
	var refusal *configs.Error
	switch {
	case errors.Is(err, trainer.ErrFailed), errors.Is(err, evaluate.ErrUnstable), errors.Is(err, evaluate.ErrBroken):
		o = outcome{Status: string(trainer.Failed), Message: err.Error()}
	case errors.As(err, &refusal):
		o = refused(dir, err)
	case err != nil:
		return err
	}
	if o.Format = format; len(config.Data.Logs) > 0 {
		o.Format = logsFormat
	}
	return jsonfile.Write(outcomePath(dir, name), o)
}

// refused leaves the sweep's folder out of the message, so that a summary is the same wherever it was made.
func refused(dir string, cause error) outcome {
	return outcome{Format: format, Status: "refused", Message: strings.ReplaceAll(cause.Error(), filepath.Clean(dir)+string(filepath.Separator), "")}
}

func trainAndEvaluate(ctx context.Context, config *configs.Config, dir string, warn func(string)) (outcome, error) {
	options := trainer.Options{Dir: dir, Warn: warn}
	_, err := os.Stat(filepath.Join(dir, "config.toml"))
	if err == nil {
		_, err = trainer.Resume(ctx, options)
	} else {
		_, err = trainer.Train(ctx, config, options)
	}
	if err != nil {
		return outcome{}, err
	}
	run, err := trainer.Open(dir)
	if err != nil {
		return outcome{}, err
	}
	var evaluation *evaluate.Evaluation
	if config.Train.Method != "logs" { // a simulation lacks what the logs taught
		if evaluation, err = evaluate.Run(ctx, run); err != nil {
			return outcome{}, err
		}
	}
	return outcome{Status: string(run.Result.Status), Figures: figures(run.Result, evaluation)}, nil
}
