package logfile

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/hinf/hinf/internal/files/text"
)

// numbers reads cells, and holds a file to one decimal mark so that 1,234 is never guessed at.
type numbers struct {
	mark     byte   // 0 until a cell has shown it
	doubtful string // a cell whose comma could also group thousands, while no other has ruled that out
}

var (
	missingWords = map[string]bool{"": true, "nan": true, "-nan": true, "na": true, "n/a": true, "#n/a": true, "#nv": true, "null": true, "none": true, "-": true, "--": true}
	grouped      = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(?:(?:,\d{3})+(\.)|(?:\.\d{3})+(,)|(?:[ '’\x{a0}\x{202f}]\d{3})+([.,]|$))\d*$`)
	maybeGrouped = regexp.MustCompile(`^[-+]?[1-9]\d{0,2},\d{3}$`)
)

// parse returns NaN for a missing value.
func (n *numbers) parse(cell []byte) (float64, error) {
	var buffer [32]byte
	plain, mark := cell, byte(0)
	if at := bytes.IndexByte(cell, ','); at >= 0 {
		plain, mark = append(buffer[:0], cell...), ','
		plain[at] = '.'
	} else if bytes.IndexByte(cell, '.') >= 0 {
		mark = '.'
	}
	x, err := strconv.ParseFloat(string(plain), 64)
	if err != nil || math.IsInf(x, 0) || bytes.ContainsAny(plain, "_pP") {
		return n.parseUnusual(string(text.Repair(cell)))
	}
	if mark == ',' && (n.mark == 0 || n.doubtful != "") {
		if !maybeGrouped.Match(cell) {
			n.doubtful = ""
		} else if n.mark == 0 {
			n.doubtful = string(cell)
		}
	}
	return x, n.useMark(mark, cell)
}

func (n *numbers) useMark(mark byte, cell []byte) error {
	if mark == 0 || mark == n.mark {
		return nil
	}
	if n.mark != 0 {
		return fmt.Errorf("%q has %q where earlier numbers have %q; use one decimal mark, and no thousands separators", text.Clip(string(cell)), mark, n.mark)
	}
	n.mark = mark
	return nil
}

var errNotNumber = errors.New("is not a number; correct it, or leave the cell empty if the value is missing")

func (n *numbers) parseUnusual(cell string) (float64, error) {
	if missingWords[strings.ToLower(cell)] {
		return math.NaN(), nil
	}
	if rest, minus := strings.CutPrefix(cell, "−"); minus && len(rest) < 64 && !strings.HasPrefix(rest, "−") {
		return n.parse([]byte("-" + rest))
	}
	if parts := grouped.FindStringSubmatch(cell); parts != nil && len(cell) < 64 {
		mark := strings.Join(parts[1:], "")
		return n.parse([]byte(strings.Map(func(r rune) rune {
			if strings.ContainsRune("-+0123456789"+mark, r) {
				return r
			}
			return -1
		}, cell)))
	}
	return 0, fmt.Errorf("%q %w", text.Clip(cell), errNotNumber)
}
