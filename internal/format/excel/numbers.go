package excel

import (
	"regexp"
	"strings"
)

// A number stored as text may have either decimal mark, and something else between its thousands.
var spellings = map[string]*regexp.Regexp{
	".": regexp.MustCompile(`^[-+]?(\d+|[1-9]\d{0,2}([,'’\x{a0}\x{202f}]\d{3})+)(\.\d+)?$`),
	",": regexp.MustCompile(`^[-+]?(\d+|[1-9]\d{0,2}([. '’\x{a0}\x{202f}]\d{3})+)(,\d+)?$`),
}

func startsAsNumber(text string) bool { return strings.ContainsAny(text[:1], "+-.0123456789") }

// plainNumber respells a number that is stored as text, with a point and no grouping, and leaves other text alone.
// If no mark is given, one with a comma and no later point is unclear: 1,234 has two readings, and 1,2 may be a list.
func plainNumber(text, mark string) (plain string, unclear bool) {
	if !startsAsNumber(text) {
		return text, false
	}
	if mark == "" {
		if strings.LastIndex(text, ",") > strings.LastIndex(text, ".") {
			return text, spellings["."].MatchString(text) || spellings[","].MatchString(text)
		}
		mark = "."
	}
	if !spellings[mark].MatchString(text) {
		return text, false
	}
	return strings.Map(func(r rune) rune {
		switch {
		case string(r) == mark:
			return '.'
		case strings.ContainsRune("+-0123456789", r):
			return r
		}
		return -1
	}, text), false
}
