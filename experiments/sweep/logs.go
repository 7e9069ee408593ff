package sweep

import (
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/hinf/hinf/configs"
	"github.com/hinf/hinf/internal/files/text"
	"github.com/hinf/hinf/internal/files/tomlfile"
)

// logError is the figure that has trainer.Logs.Error.
const logError = "log_error"

// pinLogs makes the logs' paths absolute, since a point's config lies in another folder, and its job may start in a third.
func pinLogs(c *configs.Config) (*configs.Config, error) {
	logs, with, err := c.LogFiles()
	if err != nil || logs == nil {
		return c, err
	}
	all := slices.Concat(logs, with)
	for i := range all {
		if all[i], err = filepath.Abs(all[i]); err != nil {
			return nil, err
		}
	}
	return c.With("data.logs="+tomlfile.Value(all[:len(logs)]), "data.with="+tomlfile.Value(all[len(logs):]))
}

// nameByLogs makes each point's name depend on what its logs hold, so that errors on old logs are never ranked beside those on new ones.
func (p *Plan) nameByLogs() error {
	if !strings.Contains(fmt.Sprint(p.identity, p.keys, p.points[0].values), "logs") {
		return nil // which spares a large sweep from parsing every config
	}
	digests := map[string]string{}
	for i, at := range p.points {
		config, err := p.config(at)
		if err != nil || len(config.Data.Logs) == 0 {
			continue // an invalid point is recorded when the sweep runs
		}
		contents := at.name
		for _, path := range slices.Concat(config.Data.Logs, config.Data.With) {
			if digests[path] == "" {
				if digests[path], err = digest(path); err != nil {
					return text.FileError(path, err)
				}
			}
			contents += digests[path]
		}
		hash := sha256.Sum256([]byte(contents))
		p.points[i].name = fmt.Sprintf("%s%x", at.name[:len(at.name)-2*hashBytes], hash[:hashBytes])
	}
	return nil
}

func digest(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close() //nolint:errcheck // it is only read
	hash := sha256.New()
	_, err = io.Copy(hash, file)
	return string(hash.Sum(nil)), err
}
