package estimator

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/internal/formula"
)

// smoothFunctions give a value and its derivative.
var smoothFunctions = map[string]func(x float64) (value, slope float64){
	"log":   func(x float64) (float64, float64) { return math.Log(x), 1 / x },
	"log2":  func(x float64) (float64, float64) { return math.Log2(x), 1 / (x * math.Ln2) },
	"log10": func(x float64) (float64, float64) { return math.Log10(x), 1 / (x * math.Ln10) },
	"log1p": func(x float64) (float64, float64) { return math.Log1p(x), 1 / (1 + x) },
	"exp":   func(x float64) (float64, float64) { return math.Exp(x), math.Exp(x) },
	"sqrt":  func(x float64) (float64, float64) { return math.Sqrt(x), 0.5 / math.Sqrt(x) },
	"asin":  func(x float64) (float64, float64) { return math.Asin(x), 1 / math.Sqrt(1-x*x) },
	"atanh": func(x float64) (float64, float64) { return math.Atanh(x), 1 / (1 - x*x) },
	"tanh":  func(x float64) (float64, float64) { return math.Tanh(x), 1 / (math.Cosh(x) * math.Cosh(x)) },
	"qlogis": func(x float64) (float64, float64) {
		return math.Log(x) - math.Log1p(-x), 1 / (x * (1 - x))
	},
	"plogis": func(x float64) (float64, float64) {
		return 1 / (1 + math.Exp(-x)), 1 / (2 + 2*math.Cosh(x))
	},
}

// differentiate returns the value of a node, given those of the estimand's
// statistics, and its exact gradient with respect to them.
func (e *Estimand) differentiate(node *formula.Expr, values []float64) (value float64, gradient []float64) {
	if node.Kind == formula.Number {
		return node.Value, make([]float64, len(values))
	}
	if i := slices.IndexFunc(e.Statistics, func(st *Statistic) bool { return st.Call == node }); i >= 0 {
		gradient = make([]float64, len(values))
		gradient[i] = 1
		return values[i], gradient
	}
	a, gradient := e.differentiate(node.Args[0], values)
	slope := 1.0
	switch {
	case node.Kind == formula.Call:
		value, slope = smoothFunctions[node.Word](a)
	case node.Kind == formula.Binary:
		b, other := e.differentiate(node.Args[1], values)
		var otherSlope float64
		value, slope, otherSlope = differentiateBinary(node.Word, a, b)
		floats.Add(chain(gradient, slope), chain(other, otherSlope))
		return value, gradient
	case node.Word == "-":
		value, slope = -a, -1
	default:
		value = a
	}
	return value, chain(gradient, slope)
}

// chain multiplies a gradient by a slope, in place. It leaves zeros alone, since the slope for a
// constant need not exist: that for the 2 in x^2 does not when x is negative.
func chain(gradient []float64, slope float64) []float64 {
	for i, inner := range gradient {
		if inner != 0 {
			gradient[i] *= slope
		}
	}
	return gradient
}

func differentiateBinary(operator string, a, b float64) (value, byA, byB float64) {
	switch operator {
	case "+":
		return a + b, 1, 1
	case "-":
		return a - b, 1, -1
	case "*":
		return a * b, b, a
	case "/":
		return a / b, 1 / b, -a / b / b
	}
	value = math.Pow(a, b)
	return value, b * math.Pow(a, b-1), value * math.Log(a)
}
