package frame

import (
	"maps"
	"math"
	"slices"

	"github.com/mi/mi/internal/base/suggest"
	"github.com/mi/mi/internal/formula"
)

var (
	ofOneNumber = map[string]func(float64) float64{
		"abs": math.Abs, "sqrt": math.Sqrt, "exp": math.Exp,
		"log": math.Log, "log2": math.Log2, "log10": math.Log10, "log1p": math.Log1p,
		"floor": math.Floor, "ceiling": math.Ceil, "round": math.RoundToEven,
	}
	ofTwoNumbers = map[string]func(a, b float64) float64{"pmin": math.Min, "pmax": math.Max}
	arities      = map[string]int{"I": 1, "factor": 1, "cut": 2, "is.na": 1, "ifelse": 3}
)

func arity(function string) int {
	switch {
	case ofOneNumber[function] != nil:
		return 1
	case ofTwoNumbers[function] != nil:
		return 2
	}
	return arities[function]
}

func checkCall(e *formula.Expr) error {
	wanted := arity(e.Word)
	if wanted == 0 {
		known := slices.Concat(slices.Sorted(maps.Keys(ofOneNumber)), slices.Sorted(maps.Keys(ofTwoNumbers)), slices.Sorted(maps.Keys(arities)))
		return e.Errorf("%q is not a function of a row's values; %s", e.Word, suggest.Hint(e.Word, known))
	}
	for _, arg := range e.Args {
		if arg.Keyword != "" {
			return arg.Errorf("%s() has no argument %q; to compare, write ==", e.Word, arg.Keyword)
		}
	}
	if len(e.Args) != wanted {
		return e.Errorf("%s() takes %d argument(s), not %d", e.Word, wanted, len(e.Args))
	}
	return nil
}

func (x evaluator) call(e *formula.Expr) (Vector, error) {
	switch e.Word {
	case "factor":
		return x.factor(e)
	case "cut":
		return x.cut(e)
	case "ns", "offset":
		return Vector{}, e.Errorf("%s() is a term of a model, and has no value here; write it on its own after the ~", e.Word)
	}
	if err := checkCall(e); err != nil {
		return Vector{}, err
	}
	if f := ofTwoNumbers[e.Word]; f != nil {
		return x.pairwise(e, f)
	}
	args, err := x.operands(e, anyKind)
	if err != nil {
		return Vector{}, err
	}
	switch v := args[0]; e.Word {
	case "I":
		return v, nil
	case "is.na":
		return Vector{Kind: Conditions, Values: apply(v.Values, func(a float64) float64 { return indicator(math.IsNaN(a)) })}, nil
	case "ifelse":
		return choose(e, v, args[1], args[2])
	default:
		return Vector{Values: apply(v.Values, ofOneNumber[e.Word]), Scale: v.scaleAfter(e.Word)}, v.RequireNumbers(e.Args[0])
	}
}

func choose(e *formula.Expr, condition, yes, no Vector) (_ Vector, err error) {
	if err := condition.requireCondition(e.Args[0]); err != nil {
		return Vector{}, err
	}
	if eitherIsTime(yes, no) {
		if yes, no, err = onOneScale(yes, no, e.Args[1], e.Args[2]); err != nil {
			return Vector{}, err
		}
	}
	if (yes.Kind == Categories) != (no.Kind == Categories) {
		return Vector{}, e.Errorf("ifelse() must give numbers in both cases, or text in both")
	}
	result := Vector{Values: make([]float64, commonLength(condition.Values, yes.Values, no.Values)), Scale: yes.Scale}
	if yes.Kind == no.Kind {
		result.Kind = yes.Kind
	}
	if result.Kind == Categories {
		result.Levels = slices.Compact(slices.Sorted(slices.Values(slices.Concat(yes.Levels, no.Levels))))
		yes.Values, _ = inCodesOf(result, yes, e, e) // Every level is there.
		no.Values, _ = inCodesOf(result, no, e, e)
	}
	for row := range result.Values {
		switch which := at(condition.Values, row); which {
		case 1:
			result.Values[row] = at(yes.Values, row)
		case 0:
			result.Values[row] = at(no.Values, row)
		default:
			result.Values[row] = which
		}
	}
	return result, nil
}
