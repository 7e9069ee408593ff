package trainer

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"github.com/hinf/hinf/internal/testkit/testneeds"
	"github.com/hinf/hinf/trainer/internal/rundir"
)

// watch starts TensorBoard's readers on a run. The function that it returns checks that they show what metrics.csv has.
func watch(t *testing.T, dir string) (agrees func(when string, rows int)) {
	reader := exec.CommandContext(t.Context(), testneeds.Python(t, "tensorboard"), "testdata/curves.py", dir)
	ask, answers := must(reader.StdinPipe()), json.NewDecoder(must(reader.StdoutPipe()))
	check(t, reader.Start())
	t.Cleanup(func() { _ = reader.Wait() }) // the context has ended it
	return func(when string, rows int) {
		t.Helper()
		want := map[string][][2]float64{}
		for _, row := range must(rundir.Folder(dir).ReadMetrics()) {
			for _, cell := range row[1:] {
				want[cell.Name] = append(want[cell.Name], [2]float64{row[0].Value, float64(float32(cell.Value))})
			}
		}
		var got struct{ Watching, Fresh map[string][][2]float64 }
		fmt.Fprintln(ask)
		if check(t, answers.Decode(&got)); len(want["residual"]) != rows || !reflect.DeepEqual(got.Watching, want) || !reflect.DeepEqual(got.Fresh, want) {
			t.Fatalf("%s: TensorBoard shows %v, and once restarted %v; want the %d rows %v", when, got.Watching["residual"], got.Fresh["residual"], rows, want["residual"])
		}
	}
}

func eventFiles(dir string) []string { return must(filepath.Glob(filepath.Join(dir, "*tfevents*"))) }

func TestTensorBoardsCurvesGoOnWithoutAFoldBack(t *testing.T) {
	t.Parallel()
	dir := stopped(t, short(t, "train.tensorboard=true"), 1100)
	agrees := watch(t, dir)
	agrees("when stopped", 11)

	// A kill leaves rows beyond the last checkpoint.
	for _, name := range []string{"0000001100", "0000001000"} {
		check(t, os.Remove(filepath.Join(dir, "checkpoints", name+".safetensors")))
	}
	again := func(ctx context.Context, o Options) (*Result, error) { return Resume(ctx, o) }
	stopAt(t, 900, again, dir)
	agrees("after a kill", 9)

	// A power cut tears the last event, though the checkpoint is whole.
	newest := slices.Max(eventFiles(dir))
	check(t, os.Truncate(newest, must(os.Stat(newest)).Size()-5))
	_, _, err := resume(dir)
	check(t, err)
	agrees("after a power cut", 20)
}

func TestTensorBoardCanBeSwitchedOnLater(t *testing.T) {
	t.Parallel()
	for name, dir := range map[string]string{"stopped": stopped(t, short(t), 1100), "finished": unbroken(t, short(t))} {
		if files := eventFiles(dir); files != nil {
			t.Fatalf("it wrote %v unasked", files)
		}
		_, warnings, err := resume(dir, "train.tensorboard=true")
		if check(t, err); warnings != "" {
			t.Error(warnings)
		}
		must(Open(dir))
		watch(t, dir)(name, 20)
	}
}
