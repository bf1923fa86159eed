package frame

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/formula"
)

// Words describes the cells of a text column that are not numbers.
type Words struct {
	Count   int
	Numbers int // the cells that are
	First   string
	Row     int // of the first
}

// Words finds the cells that keep categories from being numbers.
func (v Vector) Words() Words {
	var words Words
	if v.Kind != Categories {
		return words
	}
	isWord := make([]bool, len(v.Levels))
	for i, level := range v.Levels {
		isWord[i] = !isNumber(level)
	}
	for row, value := range v.Values {
		switch {
		case math.IsNaN(value):
		case !isWord[int(value)]:
			words.Numbers++
		case words.Count == 0:
			words.Count, words.First, words.Row = 1, v.Label(value), row
		default:
			words.Count++
		}
	}
	return words
}

var amount = regexp.MustCompile(`^(-?\p{Sc}\s*-?[\d.,]+|-?[\d.,]+[\s\x{a0}]*[%\p{Sc}])$`)

// StrayWord returns an error if a column looks like numbers spoiled by a few
// words, such as "refused", which would turn each number into a category.
func (v Vector) StrayWord(e *formula.Expr) error {
	const numbersPerStrayWord = 9
	notAmount := func(level string) bool { return !amount.MatchString(level) }
	if v.column != nil && len(v.Levels) > 12 && !slices.ContainsFunc(v.Levels, notAmount) {
		return notCategories(e, fmt.Sprintf("column %q is numbers written with a sign, as in %q; remove the signs",
			v.column.Name(), v.Levels[0]))
	}
	if v.column == nil || !slices.ContainsFunc(v.Levels, isNumber) {
		return nil
	}
	// Dozens of distinct numbers are a measurement, however many words come with them.
	words := v.Words()
	measured := len(v.Levels) > 30 && words.Numbers > words.Count
	if words.Count == 0 || words.Numbers < numbersPerStrayWord*words.Count && !measured {
		return nil
	}
	return notCategories(e, fmt.Sprintf(
		"column %q is numbers except for %d cell(s), the first %q in row %d; correct them, list them as missing codes",
		v.column.Name(), words.Count, words.First, words.Row+1))
}

func notCategories(e *formula.Expr, problem string) error {
	return e.Locate(fault.New(fault.InvalidData, "categorical",
		"%s or, if these are categories, say so with factor() or %s", problem, fault.Option("categorical")))
}

func isNumber(text string) bool {
	_, err := strconv.ParseFloat(text, 64)
	return !errors.Is(err, strconv.ErrSyntax)
}

// LabelsAsNumbers returns the numbers that categories spell, if they all do and none is missing.
func (v Vector) LabelsAsNumbers() (numbers []float64, ok bool) {
	spelled := make([]float64, len(v.Levels))
	for i, level := range v.Levels {
		number, err := strconv.ParseFloat(level, 64)
		if err != nil || !IsFinite(number) {
			return nil, false
		}
		spelled[i] = number
	}
	return recode(v.Values, spelled), true
}
