package configs

import (
	"embed"
	"fmt"
	"strings"

	"github.com/hinf/hinf/internal/files/text"
)

//go:embed *.toml
var presets embed.FS

// Presets lists the names of the configs that are built in.
func Presets() []string {
	files, _ := presets.ReadDir(".") // the folder is embedded
	names := make([]string, len(files))
	for i, file := range files {
		names[i] = strings.TrimSuffix(file.Name(), ".toml")
	}
	return names
}

// Preset returns the text of a built-in config. Its first line is a comment that sums it up.
func Preset(name string) ([]byte, error) {
	data, err := presets.ReadFile(strings.TrimSuffix(name, ".toml") + ".toml")
	if err != nil {
		return nil, &Error{problems: []string{fmt.Sprintf("there is no preset %q; %s", text.Clip(name), text.Suggest(name, Presets()))}}
	}
	return data, nil
}
