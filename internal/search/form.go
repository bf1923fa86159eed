package search

import (
	"math"
	"slices"
	"strconv"

	"github.com/mi/mi/internal/formula"
)

// Form is a function of one predictor.
type Form struct {
	Predictor *Predictor
	Shape     Shape
	// Constant is the centre, unit, knot or value that the shape takes. Offset is added before a log.
	Constant, Offset float64
}

// Shape is a kind of form.
type Shape uint8

// The shapes, with c the constant.
const (
	Main   Shape = iota // x − c, or the dummies of a factor
	Log                 // log(x/c)
	Square              // (x − c)²
	Hinge               // max(x − c, 0)
	Equal               // 1 if x is c
)

// At evaluates a form other than a factor's. It is zero where the predictor does not apply.
func (f Form) At(x float64) float64 {
	if math.IsNaN(x) {
		return 0
	}
	switch f.Shape {
	case Log:
		return math.Log(max(x+f.Offset, f.Predictor.floor) / f.Constant)
	case Square:
		return (x - f.Constant) * (x - f.Constant)
	case Hinge:
		return max(x-f.Constant, 0)
	case Equal:
		if x == f.Constant {
			return 1
		}
		return 0
	}
	return x - f.Constant
}

// atEach is At for many values, with the shapes that most forms have in loops of their own.
func (f Form) atEach(values []float64) []float64 {
	results, constant := make([]float64, len(values)), f.Constant
	switch f.Shape {
	case Main, Hinge:
		floor := math.Inf(-1)
		if f.Shape == Hinge {
			floor = 0
		}
		for i, x := range values {
			if !math.IsNaN(x) {
				results[i] = max(x-constant, floor)
			}
		}
	case Equal:
		zeroOrOne := [2]float64{0, 1} // A branch would be mispredicted.
		for i, x := range values {
			equal := 0
			if x == constant {
				equal = 1
			}
			results[i] = zeroOrOne[equal]
		}
	default:
		for i, x := range values {
			results[i] = f.At(x)
		}
	}
	return results
}

// String returns the form as a formula writes it.
func (f Form) String() string {
	p := f.Predictor
	name := formula.Quote(p.Column.Name())
	if p.Column.IsTime() && f.Shape != Main {
		name = "1 * " + name // Its bare count, since a formula will not compare a date with a number.
	}
	switch f.Shape {
	case Log:
		return "log(" + f.logArgument(name) + "/" + number(f.Constant) + ")"
	case Square:
		if f.Constant == 0 {
			return "I(" + name + "^2)"
		}
		return "I((" + minus(name, f.Constant) + ")^2)"
	case Hinge:
		return "pmax(" + minus(name, f.Constant) + ", 0)"
	case Equal:
		return "I(" + name + " == " + p.literal(f.Constant) + ")"
	}
	if f.Constant == 0 {
		return p.Expr.String()
	}
	return "I(" + minus(name, f.Constant) + ")"
}

// logArgument has a floor wherever another row, or another imputation, could leave the log undefined.
func (f Form) logArgument(name string) string {
	argument := minus(name, -f.Offset)
	switch {
	case f.Predictor.floor > 0:
		return "pmax(" + argument + ", " + number(f.Predictor.floor) + ")"
	case f.Offset != 0:
		return "(" + argument + ")"
	}
	return argument
}

func minus(name string, constant float64) string {
	switch {
	case constant > 0:
		return name + " - " + number(constant)
	case constant < 0:
		return name + " + " + number(-constant)
	}
	return name
}

func number(value float64) string { return strconv.FormatFloat(value, 'g', -1, 64) }

// rounded keeps the digits of a value down to the power of ten at or below the resolution.
func rounded(value, resolution float64) float64 {
	exponent := int(math.Floor(math.Log10(resolution)))
	text := strconv.FormatFloat(math.Round(value/math.Pow10(exponent)), 'f', 0, 64) + "e" + strconv.Itoa(exponent)
	exact, _ := strconv.ParseFloat(text, 64) // Through text, so that it prints as briefly as it reads.
	return exact + 0
}

// Term is a product of one or two forms.
type Term []Form

// Involves reports whether a term reads a predictor.
func (t Term) Involves(p *Predictor) bool {
	return slices.ContainsFunc(t, func(f Form) bool { return f.Predictor == p })
}

// Formula returns the right side of a formula: the predictors, and then the terms. A predictor
// that is in a product is centred, so that shrinking its own coefficient means the same wherever
// its zero lies. spell writes each form.
func Formula(predictors []*Predictor, terms []Term, spell func(Form) string) string {
	text := ""
	for _, p := range predictors {
		main := Form{Predictor: p}
		if slices.ContainsFunc(terms, func(t Term) bool { return slices.Contains(t, p.main) }) {
			main = p.main
		}
		text += " + " + spell(main)
	}
	for _, term := range terms {
		text += " + " + spell(term[0])
		if len(term) > 1 {
			text += ":" + spell(term[1])
		}
	}
	if text == "" {
		return "1"
	}
	return text[len(" + "):]
}

// Union adds to some terms of the predictors those of another search that they lack. That search
// must have had predictors of the same names and forms.
func Union(predictors []*Predictor, terms, more []Term) []Term {
	terms = slices.Clone(terms)
	for _, term := range more {
		term = slices.Clone(term)
		for i, form := range term {
			at := slices.IndexFunc(predictors, func(p *Predictor) bool { return p.Expr.String() == form.Predictor.Expr.String() })
			term[i].Predictor = predictors[at]
		}
		if !slices.ContainsFunc(terms, func(t Term) bool { return slices.Equal(t, term) }) {
			terms = append(terms, term)
		}
	}
	return terms
}
