// Package suggest finds what a mistyped name was meant to be.
package suggest

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"
)

const mostListed = 12

// Hint returns the end of an error message about an unknown name: the nearest
// known name if one is close, and otherwise the known names.
func Hint[Name ~string](name Name, known []Name) string {
	lower := strings.ToLower(string(name))
	best, bestDistance := -1, max(2, utf8.RuneCountInString(lower)/3)+1
	for i, candidate := range known {
		distance := levenshtein.ComputeDistance(lower, strings.ToLower(string(candidate)))
		// A name that has to be replaced whole is no near miss.
		if distance < bestDistance && distance < max(len(name), len(candidate)) {
			best, bestDistance = i, distance
		}
	}
	if best >= 0 {
		return fmt.Sprintf("did you mean %q?", known[best])
	}
	if len(known) == 0 {
		return "there are none to choose from"
	}
	return "choose from " + List(known)
}

// List joins names for a message, cutting a long list short.
func List[Name ~string](names []Name) string {
	var shown []string
	for _, name := range names[:min(len(names), mostListed)] {
		shown = append(shown, string(name))
	}
	list := strings.Join(shown, ", ")
	if more := len(names) - len(shown); more > 0 {
		list += fmt.Sprintf(" and %d more", more)
	}
	return list
}

// Alternatives joins names as in "a, b or c".
func Alternatives[Name ~string](names []Name) string {
	if len(names) < 2 {
		return List(names)
	}
	return List(names[:len(names)-1]) + " or " + string(names[len(names)-1])
}
