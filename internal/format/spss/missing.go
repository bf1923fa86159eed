package spss

import (
	"fmt"
	"slices"

	"github.com/mi/mi/internal/format/labelled"
)

// userMissingLetters gives out the codes and labels of a numeric variable's user-missing values. It
// returns a function that gives a value's letter, or 0 if it is not one of them.
func (c *converter) userMissingLetters(v *variable, out *labelled.Variable) func(float64) byte {
	missing := c.missingNumbers(v)
	if missing == nil {
		return func(float64) byte { return 0 }
	}
	var spelled []string
	for _, value := range missing {
		spelled = append(spelled, spell(value))
	}
	if len(missing) > labelled.LetterCount {
		c.warn(fmt.Sprintf("%s has more than %d user-missing values, so the last of them share the code .z",
			out.Name, labelled.LetterCount))
	}
	letters := labelled.Letters(missing)
	reasons := labelled.ReasonLabels(spelled, out.Values)
	for i, letter := range notedLetters(v.notes[codesNote], spelled) {
		letters[missing[i]] = letter
		reasons[i].Value = "." + string(rune(letter))
	}
	out.Values = append(out.Values, reasons...)
	least, most := slices.Min(missing), slices.Max(missing)
	letterFor := func(value float64) byte {
		if least <= value && value <= most { // Most values are outside, which is quicker to find.
			return letters[value]
		}
		return 0
	}
	codes := decodeRows(c.cases, v, letterFor)
	out.Codes = func() []byte { return codes }
	return letterFor
}

// missingNumbers lists user-missing values in the order of their letters, or is nil if none occurs.
func (c *converter) missingNumbers(v *variable) []float64 {
	if !v.hasRange && len(v.missing) == 0 {
		return nil
	}
	declared := labelled.UserMissing{HasRange: v.hasRange, Low: v.low, High: v.high}
	for _, stored := range v.missing {
		declared.Values = append(declared.Values, floatOf(c.order, stored))
	}
	var withLabels, found []float64
	for _, l := range v.labels {
		withLabels = append(withLabels, floatOf(c.order, l.value))
	}
	for value := range c.occurring(v) {
		if declared.InRange(value) || slices.Contains(declared.Values, value) {
			found = append(found, value)
		}
	}
	if found == nil {
		return nil
	}
	return declared.InOrder(withLabels, found)
}

// notedLetters returns the letter that each user-missing value was written for, or nil unless each has its own.
func notedLetters(note string, missing []string) (letters []byte) {
	noted := lettersInNote(note)
	for _, value := range missing {
		if noted[value] == 0 || slices.Contains(letters, noted[value]) {
			return nil
		}
		letters = append(letters, noted[value])
	}
	return letters
}
