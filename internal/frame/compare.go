package frame

import (
	"math"
	"slices"

	"github.com/mi/mi/internal/base/suggest"
	"github.com/mi/mi/internal/formula"
)

var comparisons = map[string]func(a, b float64) float64{
	"==": func(a, b float64) float64 { return indicator(a == b) },
	"!=": func(a, b float64) float64 { return indicator(a != b) },
	"<":  func(a, b float64) float64 { return indicator(a < b) },
	"<=": func(a, b float64) float64 { return indicator(a <= b) },
	">":  func(a, b float64) float64 { return indicator(a > b) },
	">=": func(a, b float64) float64 { return indicator(a >= b) },
}

func anyKind(Vector, *formula.Expr) error { return nil }

func (x evaluator) compare(e *formula.Expr) (Vector, error) {
	operands, err := x.operands(e, anyKind)
	if err != nil {
		return Vector{}, err
	}
	left, right := operands[0].narrowedTo(operands[1]), operands[1].narrowedTo(operands[0])
	if eitherIsTime(left, right) {
		if left, right, err = onOneScale(left, right, e.Args[0], e.Args[1]); err != nil {
			return Vector{}, err
		}
	}
	// Put both sides in the codes of the one that is not a literal.
	base := left
	if e.Args[0].Bare().Kind == formula.Text {
		base = right
		left.Values, err = inCodesOf(right, left, e.Args[1], e.Args[0])
	} else {
		right.Values, err = inCodesOf(left, right, e.Args[0], e.Args[1])
	}
	if err != nil {
		return Vector{}, err
	}
	ranked := base.Ordered && (e.Args[0].Bare().Kind == formula.Text || e.Args[1].Bare().Kind == formula.Text || slices.Equal(left.Levels, right.Levels))
	if base.Kind == Categories && !ranked && !e.Is(formula.Binary, "==", "!=") {
		return Vector{}, e.Errorf("these categories have no order; use ==, != or %%in%% c(...)")
	}
	return Vector{Kind: Conditions, Values: zip(left.Values, right.Values, strict(comparisons[e.Word]))}, nil
}

// narrowedTo lets the constant 1.3 equal the 1.3 of a column of narrow floats.
func (v Vector) narrowedTo(other Vector) Vector {
	if v.Kind == Numbers && len(v.Values) == 1 && other.column != nil {
		v.Values = apply(v.Values, other.column.Narrow)
	}
	return v
}

// inCodesOf returns other's values in a form that can be compared with base's.
// A literal that is not a category is an error, because a typing slip would
// otherwise select nothing and say nothing.
func inCodesOf(base, other Vector, baseExpr, otherExpr *formula.Expr) ([]float64, error) {
	switch {
	case base.Kind != Categories && other.Kind != Categories:
		return other.Values, nil
	case base.Kind != Categories:
		return nil, otherExpr.Errorf("%s is text but %s is not; compare numbers without quotes", otherExpr, baseExpr)
	case other.Kind != Categories:
		if err := base.StrayWord(baseExpr); err != nil {
			return nil, err
		}
		return nil, otherExpr.Errorf("%s is categories; put the category in quotes", baseExpr)
	}
	codes := make([]float64, len(other.Levels))
	for i, level := range other.Levels {
		codes[i] = float64(slices.Index(base.Levels, level))
	}
	if literal := otherExpr.Bare(); literal.Kind == formula.Text && codes[0] < 0 {
		return nil, literal.Errorf("%s has no category %q; %s", baseExpr, literal.Word, suggest.Hint(literal.Word, base.Levels))
	}
	return recode(other.Values, codes), nil
}

func recode(values, codes []float64) []float64 {
	return apply(values, func(value float64) float64 {
		if math.IsNaN(value) {
			return value
		}
		return codes[int(value)]
	})
}

// member is x %in% c(a, b, ...). Unlike R's, it is missing where x is.
func (x evaluator) member(e *formula.Expr) (Vector, error) {
	set := e.Args[1]
	if !set.Is(formula.Call, "c") || len(set.Args) == 0 {
		return Vector{}, set.Errorf("%%in%% needs a list of values, as in c(1, 2)")
	}
	subject, err := x.eval(e.Args[0])
	if err != nil {
		return Vector{}, err
	}
	members, err := x.operands(set, anyKind)
	if err != nil {
		return Vector{}, err
	}
	found := []float64{0}
	for i, member := range members {
		subject := subject
		if eitherIsTime(subject, member) {
			if subject, member, err = onOneScale(subject, member, e.Args[0], set.Args[i]); err != nil {
				return Vector{}, err
			}
		}
		values, err := inCodesOf(subject, member.narrowedTo(subject), e.Args[0], set.Args[i])
		if err != nil {
			return Vector{}, err
		}
		found = zip(found, zip(subject.Values, values, strict(comparisons["=="])), connective(1))
	}
	return Vector{Kind: Conditions, Values: found}, nil
}
