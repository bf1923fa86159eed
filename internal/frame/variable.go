package frame

import (
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/internal/base/kernel"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/models"
)

// variable is an evaluated predictor: numbers, or codes with a label for each.
type variable struct {
	expr    *formula.Expr
	columns []string
	values  []float64
	codes   []int32
	labels  []string
	main    models.Term // its main effect
	// absent is 0 where it is not applicable and −1 elsewhere, if it can be.
	absent []int32
}

const indicatorPrefix = "(not applicable)"

// IsIndicator reports whether a column of a model matrix marks where a variable is
// not applicable. Such columns often repeat the gate, or each other.
func IsIndicator(name string) bool { return strings.HasPrefix(name, indicatorPrefix) }

func (v *variable) indicator() []models.Term {
	if v.absent == nil {
		return nil
	}
	return []models.Term{{Names: []string{indicatorPrefix + v.expr.String()}, Codes: v.absent}}
}

func (b *Builder) evaluate(e *formula.Expr) (*variable, error) {
	vector, err := b.eval(e)
	if err != nil {
		return nil, err
	}
	v := &variable{expr: e, columns: e.Columns(), values: vector.Values}
	if slices.ContainsFunc(v.columns, func(column string) bool { return slices.Contains(b.conditional, column) }) {
		v.markAbsent()
	}
	if vouched := e.Kind == formula.Column && b.Finite != nil && b.Finite(e.Word); !vouched && !kernel.ExtremesOf(v.values).Finite {
		if row := slices.IndexFunc(v.values, func(value float64) bool { return !IsFinite(value) }); row >= 0 {
			return nil, RowError(b.table, e, row, v.values[row])
		}
	}
	declared := e.Is(formula.Column, b.categorical...)
	if !declared && !b.trusting {
		if err := vector.StrayWord(e); err != nil {
			return nil, err
		}
	}
	if declared || vector.Kind != Numbers {
		f := FactorOf(vector.Values)
		v.values, v.codes = nil, f.Codes
		for _, value := range f.Values {
			v.labels = append(v.labels, vector.TermLabel(value))
		}
	}
	v.main = v.multiply(models.Term{Names: []string{""}}, true, true)
	return v, nil
}

func (v *variable) markAbsent() {
	v.values, v.absent = slices.Clone(v.values), make([]int32, len(v.values))
	for row, value := range v.values {
		if v.absent[row] = -1; IsMissing(value) {
			v.values[row], v.absent[row] = 0, 0
		}
	}
}

// multiply returns the term times the variable. Earlier factors vary fastest.
func (v *variable) multiply(term models.Term, contrasts, first bool) models.Term {
	labels, skipped := v.labels, int32(0)
	if v.codes == nil {
		labels = []string{""}
	} else if contrasts && len(labels) > 0 {
		labels, skipped = labels[1:], 1
	}
	name := v.expr.String()
	if !first {
		name = ":" + name
	}
	product := models.Term{Values: term.Values, Codes: term.Codes}
	for _, label := range labels {
		for _, earlier := range term.Names {
			product.Names = append(product.Names, earlier+name+label)
		}
	}
	switch {
	case v.codes != nil:
		product.Codes = make([]int32, len(v.codes))
		for row, code := range v.codes {
			var earlier int32
			if term.Codes != nil {
				earlier = term.Codes[row]
			}
			if product.Codes[row] = -1; code >= skipped && earlier >= 0 {
				product.Codes[row] = (code-skipped)*int32(len(term.Names)) + earlier
			}
		}
	case term.Values != nil:
		product.Values = floats.MulTo(make([]float64, len(v.values)), term.Values, v.values)
	default:
		product.Values = v.values
	}
	return product
}
