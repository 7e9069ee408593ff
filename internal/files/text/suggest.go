package text

import (
	"fmt"
	"strings"

	"github.com/agnivade/levenshtein"
)

// Suggest finishes the message about an unknown word: it offers the nearest known one, or lists them.
func Suggest(word string, known []string) string {
	if nearest, ok := Nearest(word, known); ok {
		return fmt.Sprintf("did you mean %q?", nearest)
	}
	if len(known) == 0 {
		return "remove it"
	}
	if len(known) > 24 {
		known = append(known[:24:24], "…")
	}
	return "use one of " + strings.Join(known, ", ")
}

// Nearest returns the known word with the fewest edits from word, and whether that is few enough for a typo.
func Nearest(word string, known []string) (nearest string, near bool) {
	word = Clip(word)
	best := 0
	for _, candidate := range known {
		lower, other := strings.ToLower(word), strings.ToLower(candidate)
		distance := levenshtein.ComputeDistance(lower, other)
		if min(len(lower), len(other)) >= 3 && (strings.Contains(lower, other) || strings.Contains(other, lower)) {
			distance = min(distance, 2)
		}
		if nearest == "" || distance < best {
			nearest, best = candidate, distance
		}
	}
	return nearest, nearest != "" && best <= min(3, (len(word)+1)/2)
}

// Clip shortens a user's text to a length that fits in a message.
func Clip(s string) string {
	if runes := []rune(s[:min(len(s), 400)]); len(runes) > 60 {
		return string(runes[:60]) + "…"
	}
	return s
}
