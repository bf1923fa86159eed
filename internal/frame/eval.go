package frame

import (
	"cmp"
	"math"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/formula"
)

// Eval evaluates an expression in every row. Missing values spread as in R.
func Eval(table *arrowio.Table, e *formula.Expr) (Vector, error) {
	v, err := evaluator{table}.eval(e)
	if err == nil && len(v.Values) != table.Rows() {
		v.Values = slices.Repeat(v.Values, table.Rows())
	}
	return v, err
}

// EvalNumbers is Eval for an expression that must not be categories.
func EvalNumbers(table *arrowio.Table, e *formula.Expr) ([]float64, error) {
	v, err := Eval(table, e)
	if err != nil {
		return nil, err
	}
	return v.Values, v.RequireNumbers(e)
}

// EvalCondition is Eval for an expression that must be true or false.
func EvalCondition(table *arrowio.Table, e *formula.Expr) ([]float64, error) {
	v, err := Eval(table, e)
	if err != nil {
		return nil, err
	}
	return v.Values, v.requireCondition(e)
}

// RequireNumbers returns an error if v, the value of e, is categories.
func (v Vector) RequireNumbers(e *formula.Expr) error {
	if v.Kind != Categories {
		return nil
	}
	if err := v.StrayWord(e); err != nil {
		return err
	}
	return e.Errorf("%s is categories, not numbers; compare it with one of them, or estimate prop(%[1]s)", e)
}

func (v Vector) requireCondition(e *formula.Expr) error {
	if v.Kind != Conditions {
		return e.Errorf("%s is not true or false; compare it with something, as in %[1]s == 1", e)
	}
	return nil
}

// evaluator keeps a constant as a single value.
type evaluator struct{ table *arrowio.Table }

func (x evaluator) eval(e *formula.Expr) (Vector, error) {
	switch e.Kind {
	case formula.Number:
		return Vector{Values: []float64{e.Value}}, nil
	case formula.Logical:
		return Vector{Kind: Conditions, Values: []float64{e.Value}}, nil
	case formula.Text:
		return Vector{Kind: Categories, Values: []float64{0}, Levels: []string{e.Word}}, nil
	case formula.Column:
		return x.column(e)
	case formula.Paren:
		return x.eval(e.Args[0])
	case formula.Unary:
		return x.unary(e)
	case formula.Binary:
		return x.binary(e)
	case formula.Call:
		return x.call(e)
	default:
		return Vector{}, e.Errorf(`"." stands for columns only among a model's predictors; name the column`)
	}
}

func (x evaluator) column(e *formula.Expr) (Vector, error) {
	column, err := x.table.Column(e.Word)
	if err != nil {
		return Vector{}, e.Errorf("%w", err)
	}
	if column.Type() == arrowio.Other {
		return Vector{}, e.Locate(fault.New(fault.InvalidData, "",
			"%s: column %q is not numbers, dates, text or true/false; convert it or leave it out", x.table.Source(), e.Word))
	}
	return VectorOf(column), nil
}

// VectorOf returns a column's values.
func VectorOf(column *arrowio.Column) Vector {
	v := Vector{Values: column.Values(), Levels: column.Levels(), Ordered: column.Ordered(), Scale: ScaleOf(column), column: column}
	if column.Type() == arrowio.Boolean {
		v.Kind = Conditions
	} else if column.Type() == arrowio.Category {
		v.Kind = Categories
	}
	return v
}

// operands evaluates e's arguments and requires something of each.
func (x evaluator) operands(e *formula.Expr, require func(Vector, *formula.Expr) error) ([]Vector, error) {
	operands := make([]Vector, len(e.Args))
	for i, arg := range e.Args {
		var err error
		if operands[i], err = x.eval(arg); err != nil {
			return nil, err
		}
		if err := require(operands[i], arg); err != nil {
			return nil, err
		}
	}
	return operands, nil
}

func (x evaluator) unary(e *formula.Expr) (Vector, error) {
	kind, require, f := Numbers, Vector.RequireNumbers, func(a float64) float64 { return a }
	switch e.Word {
	case "-":
		f = func(a float64) float64 { return -a }
	case "!":
		kind, require, f = Conditions, Vector.requireCondition, func(a float64) float64 { return 1 - a }
	}
	operands, err := x.operands(e, require)
	if err != nil {
		return Vector{}, err
	}
	return Vector{Kind: kind, Values: apply(operands[0].Values, f), Scale: operands[0].scaleAfter(e.Word)}, nil
}

var arithmetic = map[string]func(a, b float64) float64{
	"+": func(a, b float64) float64 { return a + b },
	"-": func(a, b float64) float64 { return a - b },
	"*": func(a, b float64) float64 { return a * b },
	"/": func(a, b float64) float64 { return a / b },
	"^": math.Pow,
}

func (x evaluator) binary(e *formula.Expr) (Vector, error) {
	switch {
	case arithmetic[e.Word] != nil:
		return x.pairwise(e, arithmetic[e.Word])
	case comparisons[e.Word] != nil:
		return x.compare(e)
	case e.Word == "%in%":
		return x.member(e)
	case e.Word == "&":
		return x.connect(e, 0)
	case e.Word == "|":
		return x.connect(e, 1)
	}
	return Vector{}, e.Errorf("%q belongs in a model formula and has no value here", e.Word)
}

func (x evaluator) pairwise(e *formula.Expr, f func(a, b float64) float64) (Vector, error) {
	operands, err := x.operands(e, anyKind)
	if err != nil {
		return Vector{}, err
	}
	a, b := operands[0], operands[1]
	if eitherIsTime(a, b) {
		return timeArithmetic(e, a, b, f)
	}
	if err := cmp.Or(a.RequireNumbers(e.Args[0]), b.RequireNumbers(e.Args[1])); err != nil {
		return Vector{}, err
	}
	if values := withConstant(e.Word, a.Values, b.Values); values != nil {
		return Vector{Values: values}, nil
	}
	return Vector{Values: zip(a.Values, b.Values, strict(f))}, nil
}

// connect is & or |. One decisive side settles it even if the other is missing.
func (x evaluator) connect(e *formula.Expr, decisive float64) (Vector, error) {
	operands, err := x.operands(e, Vector.requireCondition)
	if err != nil {
		return Vector{}, err
	}
	return Vector{Kind: Conditions, Values: zip(operands[0].Values, operands[1].Values, connective(decisive))}, nil
}

func connective(decisive float64) func(a, b float64) float64 {
	return func(a, b float64) float64 {
		if a == decisive || b == decisive {
			return decisive
		} else if math.IsNaN(a + b) {
			return blame(a, b)
		}
		return 1 - decisive
	}
}

// strict makes an operation give the right NaN when an operand or its result is one.
func strict(f func(a, b float64) float64) func(a, b float64) float64 {
	return func(a, b float64) float64 {
		result := f(a, b)
		if math.IsNaN(result) || math.IsNaN(a) || math.IsNaN(b) {
			return blame(a, b)
		}
		return result
	}
}

func apply(values []float64, f func(float64) float64) []float64 {
	results := make([]float64, len(values))
	for i, value := range values {
		if results[i] = f(value); math.IsNaN(results[i]) {
			results[i] = blame(value, 0)
		}
	}
	return results
}

func zip(a, b []float64, f func(a, b float64) float64) []float64 {
	results := make([]float64, commonLength(a, b))
	for i := range results {
		results[i] = f(at(a, i), at(b, i))
	}
	return results
}

// commonLength is the number of rows, or 1 if every operand is a constant.
func commonLength(operands ...[]float64) int {
	for _, values := range operands {
		if len(values) != 1 {
			return len(values)
		}
	}
	return 1
}

func at(values []float64, row int) float64 {
	if len(values) == 1 {
		return values[0]
	}
	return values[row]
}

func indicator(b bool) float64 {
	if b {
		return 1
	}
	return 0
}
