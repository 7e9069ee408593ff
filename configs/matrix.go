package configs

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/hinf/hinf/internal/numerics/matrix"
)

// asMatrix reads a number, a flat list, a list of rows or a MATLAB-style string. The first two give
// one row and flat = true, since their shape depends on where they are used. An empty list gives nil.
func asMatrix(value any) (m *mat.Dense, flat bool, err error) {
	if written, ok := value.(string); ok {
		return parseMATLAB(written)
	}
	list, ok := value.([]any)
	if !ok {
		list = []any{value}
	}
	if len(list) == 0 {
		return nil, false, nil
	}
	if _, nested := list[0].([]any); !nested {
		list, flat = []any{list}, true
	}
	rows := make([][]float64, len(list))
	for i, item := range list {
		row, ok := item.([]any)
		switch {
		case !ok || len(row) == 0:
			return nil, false, fmt.Errorf("row %d is not a list of numbers; write rows as [[1, 2], [3, 4]]", i+1)
		case max(len(list), len(row)) > maxDimension:
			return nil, false, fmt.Errorf("it is %d×%d, beyond the limit of %d states, sensors or channels; reduce the model", len(list), len(row), maxDimension)
		case i > 0 && len(row) != len(rows[0]):
			return nil, false, fmt.Errorf("row %d has %d numbers, but row 1 has %d; make them equal", i+1, len(row), len(rows[0]))
		}
		for j, cell := range row {
			x, err := asNumber(cell, "")
			if err != nil {
				return nil, false, fmt.Errorf("row %d, column %d: %w", i+1, j+1, err)
			}
			rows[i] = append(rows[i], x)
		}
	}
	return matrix.FromRows(rows), flat, nil
}

func asVector(value any) ([]float64, error) {
	// A table's list may be longer than any matrix's row.
	if list, ok := value.([]any); ok && len(list) > maxDimension {
		vector := make([]float64, len(list))
		for i, item := range list {
			var err error
			if vector[i], err = asNumber(item, ""); err != nil {
				return nil, fmt.Errorf("number %d: %w", i+1, err)
			}
		}
		return vector, nil
	}
	m, _, err := asMatrix(value)
	if err != nil || m == nil {
		return nil, err
	}
	if min(m.Dims()) > 1 {
		return nil, errors.New("this is a matrix; write a flat list such as [0.1, 0.2]")
	}
	return matrix.Flat(m), nil
}

// asExtendedVector is asVector for a list that may hold inf and -inf.
func asExtendedVector(value any) ([]float64, error) {
	list, ok := value.([]any)
	if !ok {
		list = []any{value}
	}
	var vector []float64
	for _, item := range list {
		if x, ok := floatOf(item); ok && math.IsInf(x, 0) {
			vector = append(vector, x)
		} else if part, err := asVector(item); err != nil {
			return nil, err
		} else {
			vector = append(vector, part...)
		}
	}
	return vector, nil
}

var (
	matlabCall     = regexp.MustCompile(`(?s)^(diag|eye)\((.*)\)$`)
	matlabEllipsis = regexp.MustCompile(`\.\.\.[ \t]*\n`)
	matlabRowEnd   = regexp.MustCompile(`[;\n]|\]\s*,?\s*\[`)
	mixedSeparator = regexp.MustCompile(`\d,\d\S*[ \t]+[-+\d]|\d[ \t]+[-+]?\d+,\d`)
)

// parseMATLAB reads "[0 1; -2 -3]", its transpose with ', "diag([1 2])" and "eye(2)".
func parseMATLAB(written string) (m *mat.Dense, flat bool, err error) {
	written = strings.TrimRight(strings.TrimSpace(strings.ReplaceAll(written, "−", "-")), "; ")
	if call := matlabCall.FindStringSubmatch(written); call != nil {
		return parseMATLABCall(call[1], call[2])
	}
	written, transposed := strings.CutSuffix(written, "'")
	if strings.Count(written, "[") != strings.Count(written, "]") {
		return nil, false, errors.New(`the brackets do not pair up; write it as "[0 1; -2 -3]"`)
	}
	var rows []any
	for _, line := range matlabRowEnd.Split(matlabEllipsis.ReplaceAllString(written, " "), 4*maxDimension) {
		if mixedSeparator.MatchString(line) {
			return nil, false, errors.New("a row mixes spaces with what may be decimal commas; write decimals with a point")
		}
		var row []any
		for _, cell := range strings.FieldsFunc(line, func(r rune) bool { return strings.ContainsRune("[], \t\u00a0", r) }) {
			row = append(row, cell)
		}
		if row != nil {
			rows = append(rows, row)
		}
	}
	if m, _, err = asMatrix(rows); m != nil && transposed {
		return mat.DenseCopyOf(m.T()), false, nil
	}
	return m, len(rows) == 1, err
}

func parseMATLABCall(name, argument string) (*mat.Dense, bool, error) {
	if name == "eye" {
		n, err := strconv.Atoi(strings.TrimSpace(argument))
		if err != nil || n < 1 || n > maxDimension {
			return nil, false, fmt.Errorf("eye takes one size, from 1 to %d", maxDimension)
		}
		return matrix.Identity(n), false, nil
	}
	if !strings.Contains(argument, "(") {
		if diagonal, err := asVector(argument); err != nil {
			return nil, false, err
		} else if diagonal != nil {
			return matrix.Diagonal(diagonal), false, nil
		}
	}
	return nil, false, errors.New(`diag takes a list of numbers, as in "diag([1 2])"`)
}

func isDiagonal(m *mat.Dense) bool {
	return matrix.Height(m) == matrix.Width(m) && mat.Equal(m, matrix.Diagonal(matrix.DiagonalOf(m)))
}

func size(m mat.Matrix) string { return fmt.Sprintf("%d×%d", matrix.Height(m), matrix.Width(m)) }
