package frame

import (
	"errors"
	"math"
	"strconv"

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
		_, err := strconv.ParseFloat(level, 64)
		isWord[i] = errors.Is(err, strconv.ErrSyntax)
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

// StrayWord returns an error if a column looks like numbers spoiled by a few
// words, such as "refused", which would turn each number into a category.
func (v Vector) StrayWord(e *formula.Expr) error {
	const numbersPerStrayWord = 9
	words := v.Words()
	if v.column == nil || words.Count == 0 || words.Numbers < numbersPerStrayWord*words.Count {
		return nil
	}
	return e.Errorf("column %q is numbers except for %d cell(s), the first %q in row %d; correct them or, if these are categories, say so with factor() or --categorical",
		v.column.Name(), words.Count, words.First, words.Row+1)
}
