package checkpoint

import (
	"encoding/binary"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
)

func sample(t testing.TB) (*Checkpoint, []byte) {
	c := &Checkpoint{
		Progress: Progress{Iteration: 7, Residual: 0.1, Generator: []byte{1, 2}},
		Config:   `name = "sha256":"` + blankChecksum,
		Tensors:  map[string]Tensor{"value.X": {2, 2, []float64{1, math.Pi, -1e-300, 4}}, "gain.K": {1, 3, []float64{5, 6, 7}}},
	}
	file, err := c.Encode()
	if err != nil {
		t.Fatal(err)
	}
	return c, file
}

func TestRoundTrip(t *testing.T) {
	want, file := sample(t)
	if got, err := Decode(file); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v and %v", got, err)
	}
}

func TestEveryCutAndEveryFlippedBitIsCaught(t *testing.T) {
	_, file := sample(t)
	for i := range file {
		if _, err := Decode(file[:i]); err == nil {
			t.Fatalf("a cut at %d was accepted", i)
		}
		for bit := range 8 {
			altered := slices.Clone(file)
			altered[i] ^= 1 << bit
			if _, err := Decode(altered); err == nil {
				t.Fatalf("a flip of byte %d was accepted", i)
			}
		}
	}
}

func TestStoreKeepsTheLastAndTheBest(t *testing.T) {
	dir := t.TempDir()
	for iteration, residual := range []float64{5, 1, 4, 3, 2, 6} {
		store, err := Open(dir)
		if err == nil {
			err = store.Save(&Checkpoint{Progress: Progress{Iteration: iteration, Residual: residual}}, 2)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	store, _ := Open(dir)
	var kept []int
	for _, e := range store.Entries {
		kept = append(kept, e.Iteration)
	}
	if !slices.Equal(kept, []int{1, 4, 5}) || store.Best() != store.Entries[0].Path {
		t.Errorf("kept %v, with the best %s", kept, store.Best())
	}
}

// FuzzDecode signs what it makes, since otherwise nothing would get past the checksum.
func FuzzDecode(f *testing.F) {
	for _, tensors := range []string{
		`"a":{"dtype":"F64","shape":[1,2],"data_offsets":[0,16]}`,
		`"a":{"dtype":"F64","shape":[4294967296,4294967296],"data_offsets":[0,16]}`,
		`"a":{"dtype":"F64","shape":[2305843009213693953,2],"data_offsets":[0,16]}`,
		`"a":{"dtype":"F64","shape":[1,2305843009213693951],"data_offsets":[0,18446744073709551608]}`,
		`"a":{"dtype":"U8","shape":[16],"data_offsets":[16,0]}`, `"a":null`, `"a":{"dtype":7,"shape":[-1],"data_offsets":[]}`,
	} {
		f.Add(tensors, make([]byte, 16))
	}
	f.Fuzz(func(t *testing.T, tensors string, data []byte) {
		header := fmt.Sprintf(`{"__metadata__":{"format_version":"1","progress":"{}","sha256":"%s"},%s}`, blankChecksum, tensors)
		file := slices.Concat(binary.LittleEndian.AppendUint64(nil, uint64(len(header))), []byte(header), data)
		at := checksumOffset(file, blankChecksum)
		copy(file[at:], checksum(file, at))
		c, err := Decode(file)
		if err != nil {
			if strings.TrimSpace(err.Error()) == "" {
				t.Fatal("an error with no message")
			}
			return
		}
		for name, tensor := range c.Tensors {
			if tensor.Rows*tensor.Cols != len(tensor.Data) || 8*len(tensor.Data) > len(data) {
				t.Fatalf("%s is %d×%d with %d values, from %d bytes", name, tensor.Rows, tensor.Cols, len(tensor.Data), len(data))
			}
		}
	})
}
