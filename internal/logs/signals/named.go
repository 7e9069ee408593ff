package signals

import "strings"

// Named returns Truth, Map and Units as a config's tables have them. The options must have opened a log.
func (o Options) Named(states []string) (truth, columns, units map[string]string) {
	table := func(pairs []string) map[string]string {
		named := map[string]string{}
		for position, pair := range pairs {
			if !strings.Contains(pair, "=") {
				pair = guessState(states, pair, position, len(pairs)) + pair
			}
			name, value, _ := strings.Cut(pair, "=")
			named[strings.TrimSpace(name)] = strings.TrimSpace(value)
		}
		return named
	}
	return table(splitLists(o.Truth)), table(splitLists(o.Map)), table(splitLists(o.Units))
}
