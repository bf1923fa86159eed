// Package profile says what a table's columns look like: identifiers, category
// codes, codes for missing values, and questions that were skipped. These are
// hints for a person to confirm.
package profile

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// Column is a column's counts.
type Column struct {
	*arrowio.Column
	Missing int
	// Distinct stops counting at a limit far above any number of classes, except
	// for whole numbers and text.
	Distinct int
}

const mostCounted = 1000

// Of counts a column's values.
func Of(column *arrowio.Column) Column {
	c := Column{Column: column}
	seen := map[float64]bool{}
	for _, value := range column.Values() {
		if math.IsNaN(value) {
			c.Missing++
		} else if column.Type() == arrowio.Float && len(seen) < mostCounted {
			seen[value] = true
		}
	}
	if c.Distinct = len(seen); column.Type() != arrowio.Float {
		c.Distinct = len(frame.FactorOf(column.Values()).Values)
	}
	return c
}

// ManyValues reports whether Distinct stopped counting.
func (c Column) ManyValues() bool { return c.Type() == arrowio.Float && c.Distinct == mostCounted }

// Unusable is why a column should stay out of models.
type Unusable string

// The reasons.
const (
	Usable      Unusable = ""
	Identifier  Unusable = "identifier"
	FreeText    Unusable = "free text"
	Unsupported Unusable = "unsupported type"
	Reasons     Unusable = "kinds of missing value"
)

var identifierName = lazy(`(?i)^(id|seqn|serial|(case|hh|p|person|household|resp|row|rec)_?(id|no|num)|id_.*|.*[_. ]id)$|(?-i:[a-z]I[dD])$`)

// Unusable judges whether the column can be modelled.
func (c Column) Unusable() Unusable {
	const fewestToJudge = 20
	observed := c.Len() - c.Missing
	switch {
	case c.Type() == arrowio.Other:
		return Unsupported
	case c.HoldsMissingCodes():
		return Reasons
	case c.IsTime(): // It says when, even if no two rows share it.
		return Usable
	case identifierName.matches(c.Name()) && 10*c.Distinct > observed && (c.Distinct >= fewestToJudge || c.Distinct == observed && observed > 2):
		return Identifier
	case c.Distinct < fewestToJudge:
		return Usable
	case c.Type() == arrowio.Category:
		if 2*c.Distinct <= observed || frame.VectorOf(c.Column).StrayWord(formula.Name(c.Name())) != nil {
			return Usable
		}
		if slices.ContainsFunc(c.Levels(), func(level string) bool { return strings.Contains(level, " ") }) {
			return FreeText
		}
		return Identifier
	case c.Type() == arrowio.Integer && c.Distinct == c.Len():
		// Row numbers, in any order. A measurement that dense would repeat itself.
		if slices.IsSorted(c.Values()) || slices.Max(c.Values())-slices.Min(c.Values()) < float64(c.Len())*float64(c.Len())/20 {
			return Identifier
		}
	}
	return Usable
}

// LooksLikeCategories reports a few small whole numbers, which may be codes.
func (c Column) LooksLikeCategories() bool {
	const mostCodes, largestCode = 10, 99
	if c.IsTime() {
		return false
	}
	if c.Distinct > 2 && c.FullyLabelled() {
		return true
	}
	if c.Type() != arrowio.Integer && c.Type() != arrowio.Float || c.Distinct < 3 || c.Distinct > mostCodes || c.Len()-c.Missing < 3*c.Distinct {
		return false
	}
	return !slices.ContainsFunc(c.Values(), func(value float64) bool {
		return !math.IsNaN(value) && (value != math.Trunc(value) || math.Abs(value) > largestCode)
	})
}

// Twins describes the first two categories that differ only in case or spacing, or is empty.
func Twins(column *arrowio.Column) string {
	const mostCompared = 10_000
	seen := map[string]string{}
	for _, level := range column.Levels()[:min(len(column.Levels()), mostCompared)] {
		key := strings.ToLower(strings.Join(strings.Fields(norm.NFKC.String(level)), ""))
		if twin, met := seen[key]; met {
			return fmt.Sprintf("%q and %q", twin, level)
		}
		seen[key] = level
	}
	return ""
}

// TwinsAdvice is the warning for a column with Twins.
const TwinsAdvice = "%q has the categories %s, which differ only in case or spacing and were kept apart; if they are one, spell them alike"
