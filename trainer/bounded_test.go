package trainer

import (
	"fmt"
	"slices"
	"testing"

	"github.com/hinf/hinf/internal/numerics/matrix"
	"github.com/hinf/hinf/trainer/checkpoint"
)

func TestBoundedCostIgnoresAnUndrivenStableMode(t *testing.T) {
	const game = "\n[game]\ncost = 'bounded'\ngamma = 2\nw_max = 1\nv_max = 1\n[train]\nsampler = 'uniform'"
	alone := train(t, parse(t, "[plant]\nA = -1\nC = 1"+game), Options{}).Gain[0][0]
	for plant, want := range map[string][][]float64{
		"A = [[-1, 1], [0, -20]]\nC = [[1, 0]]\nG = [[1], [0]]":      {{alone}, {0}},
		"A = [[-1, 1], [0, -1e8]]\nC = [[1, 0]]\nG = [[1], [0]]":     {{alone}, {0}},
		"A = [[-1, 0], [0, -1]]\nC = [[0.25, 0.75]]\nG = [[1], [1]]": {{alone}, {alone}}, // the two states are always equal
		"A = [[-1, 1], [0, -0.1]]\nC = [[0, 1]]\nG = [[1], [0]]":     {{0}, {0}},
	} {
		dir := t.TempDir()
		result := train(t, parse(t, fmt.Sprint("[plant]\nL = [[1, 0]]\n", plant, game)), Options{Dir: dir})
		if off := distance(result.Gain, matrix.FromRows(want)); !(off < 2e-3) || !(*result.Residual < 1e-3) || result.Warnings != nil {
			t.Errorf("%s\ngives the gain %v, not %v, with residual %v and warnings %q", plant, result.Gain, want, *result.Residual, result.Warnings)
		}
		if version := must(checkpoint.Read(slices.Max(checkpointFiles(dir)))).Version; version != 2 {
			t.Errorf("%s\nis saved with version %d, which an older build would misread", plant, version)
		}
	}
}
