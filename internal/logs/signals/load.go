package signals

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"hash"
	"io"
	"os"

	"github.com/hinf/hinf/internal/files/fault"
	"github.com/hinf/hinf/internal/files/text"
)

// Files are a log's path, and those of the files with more of its columns.
type Files struct {
	Log  string
	With []string
}

// Pair deals the files with more columns to the logs in turn, so that lists of the same length pair up in order.
func Pair(logs, with []string) ([]Files, error) {
	if len(logs) == 0 {
		return nil, nil
	}
	if len(with)%len(logs) != 0 {
		return nil, fault.Input("there are %d logs and %d files to go with them; give each log the same number with --with or data.with, one sensor's files after another's, in the order of the logs", len(logs), len(with))
	}
	files := make([]Files, len(logs))
	for i, log := range logs {
		files[i].Log = log
	}
	for i, path := range with {
		files[i%len(logs)].With = append(files[i%len(logs)].With, path)
	}
	return files, nil
}

// OpenFiles opens logs for reading, until the caller is done.
func OpenFiles(paths ...string) (sources []Source, done func(), err error) {
	var files []*os.File
	done = func() {
		for _, file := range files {
			_ = file.Close() // nothing was written
		}
	}
	for _, path := range paths {
		file, err := os.Open(path)
		if err != nil {
			done()
			return nil, nil, fault.Input("%w", text.FileError(path, err))
		}
		files, sources = append(files, file), append(sources, Source{path, file})
	}
	return sources, done, nil
}

// Load is Read for files.
func Load(layout Layout, files Files, options Options) (*Table, error) {
	sources, done, err := OpenFiles(append([]string{files.Log}, files.With...)...)
	if err != nil {
		return nil, err
	}
	defer done()
	return Read(layout, sources[0], sources[1:], options)
}

// Read takes a whole log into memory.
func Read(layout Layout, log Source, with []Source, options Options) (*Table, error) {
	sources := append([]Source{log}, with...)
	sums := make([]hash.Hash, len(sources))
	for i := range sources {
		sums[i] = sha256.New()
		sources[i].Text = summed(sources[i].Text, sums[i])
	}
	reader, err := Open(layout, sources[0], sources[1:], options)
	if err != nil {
		return nil, err
	}
	table := reader.NewTable()
	for {
		row, err := reader.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		if err := table.Append(row); err != nil {
			return nil, err
		}
	}
	for i, source := range sources {
		if _, err := io.Copy(io.Discard, source.Text); err != nil { // a file may go on after the log ends
			return nil, fault.Input("%w", text.FileError(source.Name, err))
		}
		if i > 0 {
			sums[0].Write(sums[i].Sum(nil))
		}
	}
	table.Digest = hex.EncodeToString(sums[0].Sum(nil))
	return table, nil
}

// summed returns a reader that adds what it reads to a sum, and can still be read ahead if the log could.
func summed(log io.Reader, sum hash.Hash) io.Reader {
	type seekable interface {
		io.ReaderAt
		io.Seeker
	}
	if file, ok := log.(seekable); ok {
		return struct {
			io.Reader
			seekable
		}{io.TeeReader(log, sum), file}
	}
	return io.TeeReader(log, sum)
}
