// Package replicate finds the columns of replicate weights by their names, and tells them from columns that
// cannot be such weights.
package replicate

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/mi/mi/internal/frame"
)

// stem is a numbered name without its number.
type stem struct{ prefix, suffix string }

// numbered is a name taken apart at its last run of digits.
type numbered struct {
	stem
	number int
	width  int // of the number if it has leading zeros, and otherwise 0
}

func parseNumbered(name string) (n numbered, ok bool) {
	const digits = "0123456789"
	end := strings.LastIndexAny(name, digits) + 1
	prefix := strings.TrimRight(name[:end], digits)
	written := name[len(prefix):end]
	number, err := strconv.Atoi(written)
	n = numbered{stem: stem{prefix, name[end:]}, number: number}
	if len(written) > 1 && written[0] == '0' {
		n.width = len(written)
	}
	return n, err == nil
}

// nameRange is a part of a list such as "w1-w80". If it starts with leading zeros its columns must have
// them, and otherwise they may.
type nameRange struct{ first, last numbered }

func parseRange(part string) (nameRange, bool) {
	for at, c := range part {
		if c != '-' || strings.Contains(part, "*") {
			continue
		}
		first, isFirst := parseNumbered(strings.TrimSpace(part[:at]))
		last, isLast := parseNumbered(strings.TrimSpace(part[at+1:]))
		if isFirst && isLast && first.stem == last.stem {
			return nameRange{first, last}, true
		}
	}
	return nameRange{}, false
}

func (r nameRange) name(number int) string {
	return fmt.Sprintf("%s%0*d%s", r.first.prefix, r.first.width, number, r.first.suffix)
}

func (r nameRange) holds(name string) bool {
	n, ok := parseNumbered(name)
	within := ok && n.stem == r.first.stem && n.number >= r.first.number && n.number <= r.last.number
	return within && (r.first.width == 0 || name == r.name(n.number))
}

// arrange puts the range's columns in order of number, in the places that they have among the names.
func (r nameRange) arrange(names []string) error {
	if r.first.number >= r.last.number {
		return fmt.Errorf("the range does not rise; write it as %s-%s", r.name(r.last.number), r.name(r.first.number))
	}
	var places []int
	byNumber := map[int]string{}
	for place, name := range names {
		if !r.holds(name) {
			continue
		}
		n, _ := parseNumbered(name)
		if other, taken := byNumber[n.number]; taken {
			return fmt.Errorf("both %q and %q have the number %d; list the columns by name", other, name, n.number)
		}
		byNumber[n.number] = name
		places = append(places, place)
	}
	for i := 0; i <= r.last.number-r.first.number; i++ {
		name, found := byNumber[r.first.number+i]
		if !found {
			return fmt.Errorf("%q is not among the columns that can be replicates; check the range, "+
				"or write one for each side of the gap", r.name(r.first.number+i))
		}
		names[places[i]] = name
	}
	return nil
}

func parts(list string) []string {
	all := strings.Split(list, ",")
	for i := range all {
		all[i] = strings.TrimSpace(all[i])
	}
	return all
}

// Matches reports whether a name is in a list of names, patterns and ranges, between commas.
func Matches(list, name string) bool {
	return frame.Matches(list, name) || strings.Contains(list, "-") && slices.ContainsFunc(parts(list), func(part string) bool {
		r, isRange := parseRange(part)
		return isRange && r.holds(name)
	})
}

// HasRange reports whether a list has one.
func HasRange(list string) bool {
	return slices.ContainsFunc(parts(list), func(part string) bool {
		_, isRange := parseRange(part)
		return isRange
	})
}

// Arrange sorts, in place, the names that each range of a list matched. A gap in a range is an error.
func Arrange(list string, names []string) error {
	for _, part := range parts(list) {
		if r, isRange := parseRange(part); isRange && !slices.Contains(names, part) {
			if err := r.arrange(names); err != nil {
				return fmt.Errorf("in the replicates %q, %w", part, err)
			}
		}
	}
	return nil
}

// seriesOf groups the places of the numbered names by stem, in order of appearance.
func seriesOf(names []string) [][]int {
	var all [][]int
	places := map[stem]int{}
	for i, name := range names {
		n, ok := parseNumbered(name)
		if !ok {
			continue
		}
		if _, known := places[n.stem]; !known {
			places[n.stem] = len(all)
			all = append(all, nil)
		}
		all[places[n.stem]] = append(all[places[n.stem]], i)
	}
	return all
}

// List writes some names as a list, with a range for each run of three or more that are numbered in order.
func List(names []string) string {
	var list []string
	for len(names) > 0 {
		first, isNumbered := parseNumbered(names[0])
		run := 1
		for isNumbered && run < len(names) && names[run] == (nameRange{first: first}).name(first.number+run) {
			run++
		}
		if run < 3 {
			list = append(list, names[:run]...)
		} else {
			list = append(list, names[0]+"-"+names[run-1])
		}
		names = names[run:]
	}
	return strings.Join(list, ",")
}
