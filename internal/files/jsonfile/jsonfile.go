// Package jsonfile writes JSON that people can read too.
package jsonfile

import (
	"bytes"
	"encoding/json"
	"math"
	"regexp"

	"github.com/hinf/hinf/internal/files/atomicfile"
)

// A JSON string holds no raw line break, so this never matches inside one.
var numberList = regexp.MustCompile(`\[\n(?: *-?\d[-+.\de]*,?\n)+ *\]`)

// Marshal indents, but keeps each list of numbers on one line.
func Marshal(value any) ([]byte, error) {
	data, err := json.MarshalIndent(value, "", "  ")
	if err != nil {
		return nil, err
	}
	return append(numberList.ReplaceAllFunc(data, func(list []byte) []byte {
		return bytes.ReplaceAll(bytes.Join(bytes.Fields(list), nil), []byte(","), []byte(", "))
	}), '\n'), nil
}

// Write stores the value atomically.
func Write(path string, value any) error {
	data, err := Marshal(value)
	if err != nil {
		return err
	}
	return atomicfile.Write(path, data)
}

// Number is a float that is written as null when it is infinite or NaN, which JSON cannot hold.
type Number float64

// MarshalJSON implements json.Marshaler.
func (n Number) MarshalJSON() ([]byte, error) {
	if math.IsInf(float64(n), 0) || math.IsNaN(float64(n)) {
		return []byte("null"), nil
	}
	return json.Marshal(float64(n))
}

// Numbers converts a slice.
func Numbers(values []float64) []Number {
	numbers := make([]Number, len(values))
	for i, x := range values {
		numbers[i] = Number(x)
	}
	return numbers
}
