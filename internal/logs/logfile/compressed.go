package logfile

import (
	"bufio"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"strings"
)

const gzipMagic = "\x1f\x8b"

// otherArchives are the first bytes of the archives that are not read, with their names.
var otherArchives = map[string]string{"PK\x03\x04": "a zip archive or a workbook", "BZh9": "bzip2 data", "\xfd7zX": "xz data", "\x28\xb5\x2f\xfd": "Zstandard data"}

// decompress returns a log's text, whatever its name says. It waits for no more than four bytes.
func decompress(log io.Reader) (io.Reader, error) {
	buffered := bufio.NewReader(log)
	start, _ := buffered.Peek(4) // a failure recurs at the first Read
	if name, found := otherArchives[string(start)]; found {
		return nil, fmt.Errorf("this is %s; save it as text, which may be compressed with gzip", name)
	}
	if strings.HasPrefix(string(start), gzipMagic) {
		return &members{source: buffered, between: true}, nil
	}
	return buffered, nil
}

// members reads one gzip member after another. Unlike gzip.Reader alone, it skips the zeros that may
// pad them, and hands over a member's end without waiting for the next.
type members struct {
	source  *bufio.Reader
	member  gzip.Reader
	between bool
}

func (m *members) Read(p []byte) (n int, err error) {
	for n == 0 && err == nil && len(p) > 0 {
		if m.between {
			if err = m.begin(); err != nil {
				break
			}
		}
		if n, err = m.member.Read(p); errors.Is(err, io.EOF) {
			m.between, err = true, nil
		}
	}
	if err != nil && !errors.Is(err, io.EOF) {
		err = fmt.Errorf("the gzip data is damaged or cut short (%w); copy the file again, or save what gunzip recovers", err)
	}
	return n, err
}

func (m *members) begin() error {
	for {
		next, err := m.source.Peek(1)
		if err != nil {
			return err
		} else if next[0] != 0 {
			break
		}
		_, _ = m.source.Discard(1) // it is in the buffer
	}
	err := m.member.Reset(m.source)
	m.member.Multistream(false)
	m.between = err != nil
	return err
}
