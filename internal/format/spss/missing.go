package spss

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/mi/mi/internal/format/labelled"
	"github.com/mi/mi/internal/table"
)

// User-missing values become the extended missing codes .a to .z.
const letterCount = 26

// withUserMissing gives out the codes and labels of a numeric variable's user-missing values. It
// returns a function that decodes the variable with NaN in their place.
func (c *converter) withUserMissing(v *variable, out *labelled.Variable) func() []float64 {
	values := c.numbers(v)
	missing := c.missingNumbers(v, values)
	codes := codesOf(values, missing)
	if codes == nil {
		return func() []float64 { return c.numbers(v) }
	}
	var spelled []string
	for _, value := range missing {
		spelled = append(spelled, spell(value))
	}
	if len(missing) > letterCount {
		c.warn(fmt.Sprintf("%s has more than %d user-missing values, so the last of them share the code .z",
			out.Name, letterCount))
	}
	out.Values = append(out.Values, reasonLabels(spelled, out.Values)...)
	out.Codes = func() []byte { return codes }
	return func() []float64 { return blank(c.numbers(v), codes, math.NaN()) }
}

func (v *variable) inRange(value float64) bool {
	return v.hasRange && v.low <= value && value <= v.high
}

// missingNumbers lists user-missing values in the order of their letters.
// Those that the dictionary names or labels come first, so that files which share a dictionary
// agree on them; then come the others of the range that occur.
func (c *converter) missingNumbers(v *variable, values []float64) []float64 {
	named := map[float64]bool{}
	for _, stored := range v.missing {
		if value := floatOf(c.order, stored); !math.IsNaN(value) {
			named[value] = true
		}
	}
	for _, l := range v.labels {
		if value := floatOf(c.order, l.value); v.inRange(value) {
			named[value] = true
		}
	}
	others := map[float64]bool{}
	for _, value := range values {
		if v.inRange(value) && !named[value] {
			others[value] = true
		}
	}
	return append(slices.Sorted(maps.Keys(named)), slices.Sorted(maps.Keys(others))...)
}

// lettersFor gives the values their letters in order. Any beyond the alphabet share z.
func lettersFor[T comparable](missing []T) map[T]byte {
	letters := map[T]byte{}
	for i, value := range missing {
		letters[value] = byte('a' + min(i, letterCount-1))
	}
	return letters
}

// codesOf returns each row's letter or 0, or nil if no value is user-missing.
func codesOf[T cmp.Ordered](values, missing []T) (codes []byte) {
	if len(missing) == 0 {
		return nil
	}
	letters := lettersFor(missing)
	least, most := slices.Min(missing), slices.Max(missing)
	for row, value := range values {
		// Most values are outside these bounds, which is quicker to find than that they have no letter.
		if least <= value && value <= most && letters[value] != 0 {
			if codes == nil {
				codes = make([]byte, len(values))
			}
			codes[row] = letters[value]
		}
	}
	return codes
}

// blank puts null in the rows that have a code.
func blank[T cmp.Ordered](values []T, codes []byte, null T) []T {
	for row, code := range codes {
		if code != 0 {
			values[row] = null
		}
	}
	return values
}

// reasonLabels labels each code as its value is labelled, or else with the value itself.
func reasonLabels(missing []string, labels []table.ValueLabel) (reasons []table.ValueLabel) {
	for i, value := range missing[:min(len(missing), letterCount)] {
		reason := table.ValueLabel{Value: "." + string(rune('a'+i)), Label: value}
		if at := slices.IndexFunc(labels, func(l table.ValueLabel) bool { return l.Value == value }); at >= 0 {
			reason.Label = labels[at].Label
		}
		reasons = append(reasons, reason)
	}
	if len(missing) > letterCount {
		reasons[letterCount-1].Label = "other user-missing values"
	}
	return reasons
}
