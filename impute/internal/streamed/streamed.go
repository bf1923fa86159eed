// Package streamed imputes variables whose predictors are complete, a chunk of rows at a time.
package streamed

import (
	"cmp"
	"context"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/internal/model"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/impute/internal/warn"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/sampler"
	"github.com/mi/mi/internal/stream"
	"github.com/mi/mi/models"
)

// Imputer holds fitted models, but no rows: each chunk finds its own.
type Imputer struct {
	source    source
	variables []*variable
	means     bool
}

type variable struct {
	*model.Model
	fit    sampler.Fit
	record release.Variable
}

// source reads the chunks of a table.
type source struct {
	table  *arrowio.Table
	roles  target.Roles
	reader *stream.Reader
}

// New fits the written models of some variables, in passes over the table.
func New(ctx context.Context, table *arrowio.Table, roles target.Roles, requests []target.Request, policy model.Policy,
	threads int, notes *warn.List,
) (*Imputer, error) {
	if err := table.Require(slices.Concat(roles.Design.Columns(), roles.Categorical, roles.Exclude)...); err != nil {
		return nil, err
	}
	parsed, err := parse(table, requests, roles.Exclude)
	if err != nil {
		return nil, err
	}
	im := &Imputer{means: policy.Kind.Means}
	if im.source, err = open(ctx, table, roles, parsed, threads); err != nil {
		return nil, err
	}
	for _, m := range parsed {
		if err := policy.WriteKnots(table, m.Predictors); err != nil {
			return nil, err
		}
		v, err := im.source.fit(ctx, m, policy, threads, notes)
		if err != nil {
			return nil, err
		}
		im.variables = append(im.variables, v)
	}
	return im, nil
}

// parse returns models that have only their terms, in the table's order.
func parse(table *arrowio.Table, requests []target.Request, exclude []string) (parsed []*model.Model, err error) {
	names := table.Names()
	for _, request := range requests {
		m := &model.Model{Target: target.New(request)}
		if err := cmp.Or(table.Require(m.Name), m.Parse(table)); err != nil {
			return nil, err
		}
		isBarred := func(name string) bool { return name == m.Name || slices.Contains(exclude, name) }
		m.Predictors = m.Written.WithDot(slices.DeleteFunc(slices.Clone(names), isBarred))
		if m.Terms, err = formula.Expand(m.Predictors); err != nil {
			return nil, err
		}
		if slices.ContainsFunc(m.Terms.Columns(), isBarred) {
			return nil, stream.Cannot("the predictors of %q include itself or an excluded column", m.Name)
		}
		parsed = append(parsed, m)
	}
	slices.SortFunc(parsed, func(a, b *model.Model) int { return slices.Index(names, a.Name) - slices.Index(names, b.Name) })
	return parsed, nil
}

// open returns a source in which every chunk has all the levels of the models' factors.
func open(ctx context.Context, table *arrowio.Table, roles target.Roles, parsed []*model.Model, threads int) (source, error) {
	var names []string
	for _, m := range parsed {
		names = slices.Concat(names, m.Terms.Columns(), []string{m.Name})
	}
	reader, err := stream.New(ctx, table, names, threads)
	if err != nil {
		return source{}, err
	}
	for _, m := range parsed {
		if err := reader.WitnessTerms(ctx, m.Terms, roles.Categorical); err != nil {
			return source{}, err
		}
	}
	return source{table: table, roles: roles, reader: reader}, nil
}

// onChunk returns the model with the column and rows of a chunk.
func (s source) onChunk(whole *model.Model, c stream.Chunk) (*model.Model, error) {
	weights, err := c.Weights(s.roles.Design.Weights)
	if err != nil {
		return nil, err
	}
	column, err := c.Column(whole.Name)
	if err != nil {
		return nil, err
	}
	t, m := *whole.Target, *whole
	m.Target = &t
	t.Column = column.WithValues(column.Values()[:c.Own.Rows()])
	t.Rows, err = t.Classify(c.Own, weights, nil)
	return &m, err
}

func (s source) matrixOn(ctx context.Context, m *model.Model, c stream.Chunk) (*models.Matrix, error) {
	for _, name := range m.Terms.Columns() {
		if column, err := c.Column(name); err == nil && target.FirstMissing(column) >= 0 {
			return nil, stream.Cannot("%q, a predictor of %q, has missing values", name, m.Name)
		}
	}
	return frame.NewBuilder(c.Table, s.roles.Categorical, nil).Matrix(ctx, m.Terms, 1)
}
