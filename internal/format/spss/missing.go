package spss

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mi/mi/internal/format/labelled"
)

// withUserMissing gives out the codes and labels of a numeric variable's user-missing values. It
// returns a function that decodes the variable with NaN in their place.
func (c *converter) withUserMissing(v *variable, out *labelled.Variable) func() []float64 {
	values := c.numbers(v)
	missing := c.missingNumbers(v, values)
	codes := labelled.CodesOf(values, missing)
	if codes == nil {
		return func() []float64 { return c.numbers(v) }
	}
	var spelled []string
	for _, value := range missing {
		spelled = append(spelled, spell(value))
	}
	if len(missing) > labelled.LetterCount {
		c.warn(fmt.Sprintf("%s has more than %d user-missing values, so the last of them share the code .z",
			out.Name, labelled.LetterCount))
	}
	reasons := labelled.ReasonLabels(spelled, out.Values)
	if letters := notedLetters(v.notes[codesNote], spelled); letters != nil {
		for row, code := range codes {
			if code != 0 {
				codes[row] = letters[code-'a']
			}
		}
		for i, letter := range letters {
			reasons[i].Value = "." + string(rune(letter))
		}
	}
	if !isFactor(out.Notes) { // A factor's labels are its levels.
		out.Values = append(out.Values, reasons...)
	}
	out.Codes = func() []byte { return codes }
	return func() []float64 { return labelled.Blank(c.numbers(v), codes, math.NaN()) }
}

// missingNumbers lists user-missing values in the order of their letters.
func (c *converter) missingNumbers(v *variable, values []float64) []float64 {
	declared := labelled.UserMissing{HasRange: v.hasRange, Low: v.low, High: v.high}
	for _, stored := range v.missing {
		declared.Values = append(declared.Values, floatOf(c.order, stored))
	}
	var withLabels []float64
	for _, l := range v.labels {
		withLabels = append(withLabels, floatOf(c.order, l.value))
	}
	return declared.InOrder(withLabels, values)
}

// notedLetters returns the letter that each user-missing value was written for, or nil unless each has its own.
func notedLetters(note string, missing []string) (letters []byte) {
	noted := map[string]byte{}
	for pair := range strings.FieldsSeq(note) {
		letter, value, _ := strings.Cut(pair, ":")
		noted[value] = letterOf("." + letter)
	}
	for _, value := range missing {
		if noted[value] == 0 || slices.Contains(letters, noted[value]) {
			return nil
		}
		letters = append(letters, noted[value])
	}
	return letters
}
