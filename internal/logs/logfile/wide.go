package logfile

import (
	"errors"
	"io"
)

// tooWide tells whether a line has more cells than the limit, at a small part of the cost of reading it as a header.
func tooWide(line []byte) bool {
	if len(line) < maxColumns {
		return false
	}
	for _, delimiter := range delimiters {
		if cells, _ := splitCells(line, delimiter, nil); len(cells) > 1 {
			if len(cells) > maxColumns && !isComment(line, delimiter) {
				return true
			} else if len(cells) > maxColumns/100 { // this is the separator, and not one within a cell
				return false
			}
		}
	}
	return false
}

// nextOpeningLine returns a line that may be the header, or io.EOF.
func (r *Reader) nextOpeningLine() ([]byte, error) {
	line, err := r.lines.next()
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, r.problem(0, "%v", err)
	} else if tooWide(line) {
		return nil, r.refuseWide(r.lines.number)
	}
	return line, err
}

func (r *Reader) refuseWide(line int) error {
	return r.problemAt(line, 0, "there are more than the limit of %d columns; save the log with fewer, and with a row for each time", maxColumns)
}
