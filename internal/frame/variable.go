package frame

import (
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/arrowio"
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
	basis   [][]float64   // a spline's columns, of which values has the argument
	main    []models.Term // its main effect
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

// EvalPredictor is Eval for a model's variable. Of a spline or an offset it gives the argument.
func EvalPredictor(table *arrowio.Table, e *formula.Expr) (Vector, error) {
	if !IsSpline(e) && !e.IsOffset() {
		return Eval(table, e)
	}
	if len(e.Args) == 0 {
		return Vector{}, e.Errorf("%s() takes a variable as its first argument", e.Word)
	}
	values, err := EvalNumbers(table, e.Args[0])
	return Vector{Values: values}, err
}

func (b *Builder) evaluate(e *formula.Expr) (*variable, error) {
	vector, err := b.eval(e)
	if err != nil {
		return nil, err
	}
	if e.Kind == formula.Call && floats.HasNaN(vector.Values) {
		if err := RequireWithinBreaks(b.table, e); err != nil { // Such a value would pass for one that is missing.
			return nil, err
		}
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
	return v, v.setMain()
}

// setMain builds the main effect from the values or codes.
func (v *variable) setMain() error {
	if IsSpline(v.expr) {
		knots, err := knotsOf(v.expr)
		if err != nil {
			return err
		}
		v.basis = newNaturalSpline(knots).columns(v.values)
		for row, code := range v.absent {
			for j := 0; code == 0 && j < len(v.basis); j++ {
				v.basis[j][row] = 0
			}
		}
	}
	v.main = v.times(emptyProduct(), true, true)
	return nil
}

func emptyProduct() []models.Term { return []models.Term{{Names: []string{""}}} }

// times returns the columns of a product with one more variable. A product is one models.Term until it has a
// spline, whose columns cannot share one.
func (v *variable) times(product []models.Term, contrasts, first bool) (terms []models.Term) {
	if v.basis == nil && (len(product) == 1 || v.codes == nil) {
		for _, term := range product {
			terms = append(terms, v.multiply(term, contrasts, first))
		}
		return terms
	}
	for _, column := range v.eachColumn(contrasts) {
		for _, term := range product {
			terms = append(terms, column.multiply(term, false, first))
		}
	}
	return terms
}

// eachColumn returns a spline's columns, or a factor's dummies, as variables of their own.
func (v *variable) eachColumn(contrasts bool) (columns []*variable) {
	for j, values := range v.basis {
		column := &variable{expr: v.expr, values: values}
		if len(v.basis) > 1 {
			column.labels = []string{strconv.Itoa(j + 1)}
		}
		columns = append(columns, column)
	}
	for level, label := range v.labels {
		if contrasts && level == 0 {
			continue
		}
		dummy := make([]int32, len(v.codes))
		for row, code := range v.codes {
			if int(code) != level {
				dummy[row] = -1
			}
		}
		columns = append(columns, &variable{expr: v.expr, codes: dummy, labels: []string{label}})
	}
	return columns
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
	if v.codes == nil && labels == nil {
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
