package frame

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/base/parallel"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/models"
)

// mostColumns keeps a model's cross-products within a few hundred megabytes.
const mostColumns = 5000

// Builder builds model matrices, with R's treatment contrasts and column names,
// and keeps each variable that it has evaluated.
type Builder struct {
	// Finite, if set, vouches for a column, which spares a pass over it.
	Finite func(column string) bool

	table       *arrowio.Table
	categorical []string
	conditional []string
	variables   map[string]*variable
	trusting    bool
	groups      map[string]string
	clusters    *clusterCache
}

// NewBuilder returns a builder for a table. Columns named in categorical count as
// factors. Those named in conditional may be missing, which means not applicable:
// there a variable is zero, and the model gains an indicator. Any other value
// must be present and finite.
func NewBuilder(table *arrowio.Table, categorical, conditional []string) *Builder {
	return &Builder{
		table:       table,
		categorical: categorical,
		conditional: conditional,
		variables:   map[string]*variable{},
		clusters:    new(clusterCache),
	}
}

// Trusting turns off the check for stray words, for a part of a table that has passed it
// whole, and records the groups of the columns.
func (b *Builder) Trusting() *Builder {
	b.trusting, b.groups = true, map[string]string{}
	return b
}

// Groups returns the term of the formula behind each column of the last matrix.
func (b *Builder) Groups() map[string]string { return b.groups }

// References returns the level that each factor among the terms is measured from.
func (b *Builder) References(terms formula.Terms) []string {
	var references []string
	for _, e := range terms.Used() {
		if v := b.variables[e.String()]; len(v.labels) > 0 {
			references = append(references, e.String()+v.labels[0])
		}
	}
	return references
}

// Fork returns a builder for a table that differs only in the given columns.
func (b *Builder) Fork(table *arrowio.Table, changed ...string) *Builder {
	fork := &Builder{Finite: b.Finite, table: table, categorical: b.categorical, conditional: b.conditional, variables: maps.Clone(b.variables)}
	fork.clusters = b.clusters
	fork.Forget(changed...)
	return fork
}

// Forget says that the values of some columns have changed.
func (b *Builder) Forget(changed ...string) {
	maps.DeleteFunc(b.variables, func(_ string, v *variable) bool {
		return slices.ContainsFunc(v.columns, func(column string) bool { return slices.Contains(changed, column) })
	})
}

// ForgetComputed drops the variables that are not plain columns, but for those that it shares with another builder.
func (b *Builder) ForgetComputed(shared *Builder) {
	maps.DeleteFunc(b.variables, func(name string, v *variable) bool {
		return v.expr.Kind != formula.Column && v != shared.variables[name]
	})
}

// Load evaluates the variables of the terms, side by side.
func (b *Builder) Load(ctx context.Context, expressions []*formula.Expr, threads int) error {
	unseen := slices.DeleteFunc(slices.Clone(expressions), func(e *formula.Expr) bool { return b.variables[e.String()] != nil })
	variables := make([]*variable, len(unseen))
	if b.table.Rows() < 1<<14 {
		threads = 1
	}
	err := parallel.For(ctx, threads, len(unseen), func(_, i int) (err error) {
		variables[i], err = b.evaluate(unseen[i])
		return err
	})
	for _, v := range variables {
		if v != nil {
			b.variables[v.expr.String()] = v
		}
	}
	return err
}

// MainEffects returns each variable's own term, or a spline's several, and then its indicator if it has one.
func (b *Builder) MainEffects(ctx context.Context, expressions []*formula.Expr, threads int) ([][]models.Term, error) {
	if err := b.Load(ctx, expressions, threads); err != nil {
		return nil, err
	}
	effects := make([][]models.Term, len(expressions))
	for i, e := range expressions {
		v := b.variables[e.String()]
		effects[i] = slices.Concat(v.main, v.indicator())
	}
	return effects, nil
}

// Matrix builds the model matrix of every row, with any offset.
func (b *Builder) Matrix(ctx context.Context, terms formula.Terms, threads int) (*models.Matrix, error) {
	used := terms.Used()
	if err := b.Load(ctx, used, threads); err != nil {
		return nil, err
	}
	var columns []models.Term
	if terms.Intercept {
		columns = append(columns, models.Intercept())
	}
	width, spansConstant := len(columns), terms.Intercept
	sources := slices.Repeat([]int{-1}, len(columns)) // the product behind each of the columns
	for i, product := range terms.Products {
		built := emptyProduct()
		for _, position := range product {
			v := b.variables[terms.Variables[position].String()]
			contrasts := hasMargin(terms.Products[:i], product, position)
			// With no intercept, the first factor has a column for every level.
			if v.codes != nil && !spansConstant {
				contrasts, spansConstant = false, true
			}
			if width+widthOf(built)*max(len(v.labels)-1, len(v.basis), 1) > mostColumns {
				return nil, terms.Variables[position].Errorf("%s takes the model past %d columns; merge categories or leave it out", v.expr, mostColumns)
			}
			if len(product) == 1 && contrasts {
				built = v.main
			} else {
				built = v.times(built, contrasts, position == product[0])
			}
		}
		width += widthOf(built)
		columns = append(columns, built...)
		sources = append(sources, slices.Repeat([]int{i}, len(built))...)
	}
	for _, e := range used {
		columns = append(columns, b.variables[e.String()].indicator()...)
	}
	makeUnique(columns)
	for k, source := range sources {
		for j := 0; b.trusting && source >= 0 && j < len(columns[k].Names); j++ {
			b.groups[columns[k].Names[j]] = terms.Label(source)
		}
	}
	x, err := models.NewMatrix(b.table.Rows(), columns...)
	if err != nil {
		return nil, err
	}
	return x.WithOffset(b.Offset(terms))
}

func widthOf(terms []models.Term) (columns int) {
	for _, term := range terms {
		columns += len(term.Names)
	}
	return columns
}

// Offset returns the sum of the offsets in the terms of the last matrix, or nil if they have none.
func (b *Builder) Offset(terms formula.Terms) []float64 {
	if len(terms.Offsets) == 0 {
		return nil
	}
	sum := make([]float64, b.table.Rows())
	for _, e := range terms.Offsets {
		floats.Add(sum, b.variables[e.String()].values)
	}
	return sum
}

// hasMargin is the rule of Chambers and Hastie (1992, section 2.4.1): a factor
// drops its first level if an earlier term contains the rest of its product.
func hasMargin(earlier [][]int, product []int, factor int) bool {
	return len(product) == 1 || slices.ContainsFunc(earlier, func(other []int) bool {
		return !slices.ContainsFunc(product, func(position int) bool { return position != factor && !slices.Contains(other, position) })
	})
}

// makeUnique renames a column such as a1 that level 1 of factor a has also
// named, because a stored model finds its columns by name.
func makeUnique(terms []models.Term) {
	taken := map[string]bool{}
	for k := range terms {
		term := &terms[k]
		term.Names = slices.Clone(term.Names) // A main effect's are shared.
		for i, name := range term.Names {
			for copies := 1; taken[term.Names[i]]; copies++ {
				term.Names[i] = fmt.Sprintf("%s.%d", name, copies)
			}
			taken[term.Names[i]] = true
		}
	}
}
