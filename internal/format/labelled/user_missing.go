package labelled

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/mi/mi/internal/table"
)

// LetterCount is the number of extended missing codes, .a to .z, which SPSS's user-missing values become.
const LetterCount = 26

// UserMissing is the numbers that a variable declares to be missing.
type UserMissing struct {
	Values []float64
	// HasRange says that those from Low to High are missing too.
	HasRange  bool
	Low, High float64
}

// InRange reports whether a value is within the declared range.
func (u UserMissing) InRange(value float64) bool {
	return u.HasRange && u.Low <= value && value <= u.High
}

// InOrder lists the user-missing values in the order of their letters. Those that are declared
// singly or have a label come first, so that files which share a dictionary agree on them; then
// come the others of the range that occur in the data.
func (u UserMissing) InOrder(withLabels, data []float64) []float64 {
	named := map[float64]bool{}
	for _, value := range u.Values {
		if !math.IsNaN(value) {
			named[value] = true
		}
	}
	for _, value := range withLabels {
		if u.InRange(value) {
			named[value] = true
		}
	}
	others := map[float64]bool{}
	for _, value := range data {
		if u.InRange(value) && !named[value] {
			others[value] = true
		}
	}
	return append(slices.Sorted(maps.Keys(named)), slices.Sorted(maps.Keys(others))...)
}

// Letters gives the user-missing values their letters in order. Any beyond the alphabet share z.
func Letters[T comparable](missing []T) map[T]byte {
	letters := map[T]byte{}
	for i, value := range missing {
		letters[value] = byte('a' + min(i, LetterCount-1))
	}
	return letters
}

// CodesOf returns each row's letter or 0, or nil if no value is user-missing.
func CodesOf[T cmp.Ordered](values, missing []T) (codes []byte) {
	if len(missing) == 0 {
		return nil
	}
	letters := Letters(missing)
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

// Blank puts null, in place, in the rows that have a code.
func Blank[T cmp.Ordered](values []T, codes []byte, null T) []T {
	for row, code := range codes {
		if code != 0 {
			values[row] = null
		}
	}
	return values
}

// ReasonLabels labels each code as its value is labelled, or else with the value itself. The
// user-missing values are in the order of their letters, and spelled as the labels spell them.
func ReasonLabels(missing []string, labels []table.ValueLabel) (reasons []table.ValueLabel) {
	for i, value := range missing[:min(len(missing), LetterCount)] {
		reason := table.ValueLabel{Value: "." + string(rune('a'+i)), Label: value}
		if at := slices.IndexFunc(labels, func(l table.ValueLabel) bool { return l.Value == value }); at >= 0 {
			reason.Label = labels[at].Label
		}
		reasons = append(reasons, reason)
	}
	if len(missing) > LetterCount {
		reasons[LetterCount-1].Label = "other user-missing values"
	}
	return reasons
}
