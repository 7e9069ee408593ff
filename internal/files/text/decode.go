// Package text reads text as people save it, and words the messages about it.
package text

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// NewReader turns UTF-16 and UTF-32, with or without a byte-order mark, into UTF-8, and drops the
// mark. Other bytes pass unchanged; see Repair. It waits for no more than four bytes.
func NewReader(r io.Reader) io.Reader {
	buffered := bufio.NewReader(r)
	start, _ := buffered.Peek(4) // a failure recurs at the first Read
	var wide encoding.Encoding
	switch {
	case bytes.HasPrefix(start, []byte("\xef\xbb\xbf")):
		_, _ = buffered.Discard(3) // they are in the buffer
	case len(start) < 4:
	case string(start) == "\xff\xfe\x00\x00", string(start) == "\x00\x00\xfe\xff":
		wide = utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case string(start[:2]) == "\xff\xfe", string(start[:2]) == "\xfe\xff", start[0] != 0 && start[1] == 0:
		wide = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case start[0] == 0 && start[1] != 0:
		wide = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	if wide == nil {
		return buffered
	}
	return wide.NewDecoder().Reader(buffered)
}

// Repair reads text that is not valid UTF-8 as Windows-1252.
func Repair(raw []byte) []byte {
	if utf8.Valid(raw) {
		return raw
	}
	repaired, _ := charmap.Windows1252.NewDecoder().Bytes(raw) // every byte has a reading
	return repaired
}

// Decode returns the text as UTF-8 with Unix line ends.
func Decode(raw []byte) []byte {
	decoded, _ := io.ReadAll(NewReader(bytes.NewReader(raw))) // decoders replace what they cannot read
	decoded = bytes.ReplaceAll(Repair(decoded), []byte("\r\n"), []byte("\n"))
	return bytes.ReplaceAll(decoded, []byte("\r"), []byte("\n"))
}

// ReadFile returns a file's bytes, or an error that names it, without reading more than the limit.
func ReadFile(path string, limit int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, FileError(path, err)
	}
	defer file.Close() //nolint:errcheck // nothing was written
	tooLarge := fmt.Errorf("%s: the file is larger than the limit of %d MiB; check that it is the right one", path, limit>>20)
	if info, err := file.Stat(); err == nil && info.Size() > limit {
		return nil, tooLarge
	}
	data, err := io.ReadAll(io.LimitReader(file, limit+1))
	if err != nil {
		return nil, FileError(path, err)
	}
	if int64(len(data)) > limit {
		return nil, tooLarge
	}
	return data, nil
}

// FileError words a failure to read a file.
func FileError(path string, err error) error {
	if pathError := (*fs.PathError)(nil); errors.As(err, &pathError) {
		err = pathError.Err
	}
	return fmt.Errorf("%s: %w; check the path", path, err)
}
