package frame

import (
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/parallel"
	"github.com/mi/mi/models"
)

// mostColumns keeps a model's cross-products within a few hundred megabytes.
const mostColumns = 5000

// variable is an evaluated predictor: numbers, or codes with a label for each.
type variable struct {
	expr   *formula.Expr
	values []float64
	codes  []int32
	labels []string
}

// Matrix builds the model matrix of every row, with R's treatment contrasts and
// column names. Columns named in categorical count as factors. Every value must
// be present and finite.
func Matrix(ctx context.Context, table *arrowio.Table, terms formula.Terms, categorical []string, threads int) (*models.Matrix, error) {
	variables := make([]variable, len(terms.Variables))
	used := terms.Used()
	if table.Rows() < 1<<14 {
		threads = 1
	}
	err := parallel.For(ctx, threads, len(variables), func(_, i int) (err error) {
		if e := terms.Variables[i]; slices.Contains(used, e) {
			variables[i], err = evalVariable(table, e, e.Is(formula.Column, categorical...))
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	var columns []models.Term
	if terms.Intercept {
		columns = append(columns, models.Intercept())
	}
	width, spansConstant := len(columns), terms.Intercept
	for i, product := range terms.Products {
		term := models.Term{Names: []string{""}}
		for _, position := range product {
			v := variables[position]
			contrasts := hasMargin(terms.Products[:i], product, position)
			// With no intercept, the first factor has a column for every level.
			if v.codes != nil && !spansConstant {
				contrasts, spansConstant = false, true
			}
			if width+len(term.Names)*max(len(v.labels)-1, 1) > mostColumns {
				return nil, v.expr.Errorf("%s takes the model past %d columns; merge categories or leave it out", v.expr, mostColumns)
			}
			term = v.multiply(term, contrasts, position == product[0])
		}
		width += len(term.Names)
		columns = append(columns, term)
	}
	makeUnique(columns)
	return models.NewMatrix(table.Rows(), columns...)
}

func evalVariable(table *arrowio.Table, e *formula.Expr, categorical bool) (variable, error) {
	v, err := Eval(table, e)
	if err != nil {
		return variable{}, err
	}
	if !IsFinite(floats.Sum(v.Values)) {
		if row := slices.IndexFunc(v.Values, func(value float64) bool { return !IsFinite(value) }); row >= 0 {
			return variable{}, RowError(table, e, row, v.Values[row])
		}
	}
	if !categorical {
		if v.Kind == Numbers {
			return variable{expr: e, values: v.Values}, nil
		}
		if err := v.StrayWord(e); err != nil {
			return variable{}, err
		}
	}
	f := FactorOf(v.Values)
	labels := make([]string, len(f.Values))
	for code, value := range f.Values {
		labels[code] = v.TermLabel(value)
	}
	return variable{expr: e, codes: f.Codes, labels: labels}, nil
}

// hasMargin is the rule of Chambers and Hastie (1992, section 2.4.1): a factor
// drops its first level if an earlier term contains the rest of its product.
func hasMargin(earlier [][]int, product []int, factor int) bool {
	return len(product) == 1 || slices.ContainsFunc(earlier, func(other []int) bool {
		return !slices.ContainsFunc(product, func(position int) bool { return position != factor && !slices.Contains(other, position) })
	})
}

// multiply returns the term times the variable. Earlier factors vary fastest.
func (v variable) multiply(term models.Term, contrasts, first bool) models.Term {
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

// makeUnique renames a column such as a1 that level 1 of factor a has also
// named, because a stored model finds its columns by name.
func makeUnique(terms []models.Term) {
	taken := map[string]bool{}
	for _, term := range terms {
		for i, name := range term.Names {
			for copies := 1; taken[term.Names[i]]; copies++ {
				term.Names[i] = fmt.Sprintf("%s.%d", name, copies)
			}
			taken[term.Names[i]] = true
		}
	}
}
