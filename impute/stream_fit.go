package impute

import (
	"cmp"
	"context"
	"math"
	"reflect"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/sampler"
	"github.com/mi/mi/internal/stream"
	"github.com/mi/mi/models"
)

// streamer imputes variables whose predictors are complete, without holding the table. Its
// targets know their models but not their rows, which each chunk finds for itself.
type streamer struct {
	*job
	reader *stream.Reader
}

func (p Plan) checkStreamable() error {
	switch kind := p.kind(); {
	case kind != release.Multiple && !p.needsLikelihood():
		return stream.Cannot("a %s release needs every row at once", kind)
	case len(p.Variables) == 0 || p.ImputeRest:
		return stream.Cannot("each variable needs a written model")
	case len(p.By) > 0 || p.Bootstrap > 0 || p.DefaultFamily != "" || p.Design.Replicates+p.Design.FPC != "":
		return stream.Cannot("it has groups, a bootstrap, trees, replicate weights or an fpc")
	}
	for _, v := range p.Variables {
		if v.Predictors == "" || !reflect.DeepEqual(v, Variable{Name: v.Name, Family: v.Family, Predictors: v.Predictors}) {
			return stream.Cannot("%q must have written predictors, and no setting but its family", v.Name)
		}
	}
	return nil
}

func runStreamed(ctx context.Context, table *arrowio.Table, plan Plan, options Options) (*release.Release, error) {
	s := &streamer{job: &job{table: table, plan: plan, threads: options.Threads, iterations: 1, byName: map[string]*target{}}}
	if err := cmp.Or(plan.checkStreamable(), table.Require(slices.Concat(plan.Design.Columns(), plan.Categorical, plan.Exclude)...)); err != nil {
		return nil, err
	}
	if err := s.open(ctx); err != nil {
		return nil, err
	}
	for _, t := range s.targets {
		if err := s.fitStreamed(ctx, t); err != nil {
			return nil, err
		}
	}
	if _, err := s.fillChunk(ctx, 1, 0, func(i int, t *target) { s.targets[i].record = t.record }); err != nil {
		return nil, err
	}
	return release.New(s.manifest(), func(ctx context.Context, number int) (*arrowio.Table, release.Log, error) {
		filled, err := arrowio.FromChunks(table.Rows(), table.Chunks(), func(i int) (*arrowio.Table, error) { return s.fillChunk(ctx, number, i, nil) })
		return filled, release.Log{}, err
	})
}

// open parses the models, in the table's order, and finds the witnesses that they need.
func (s *streamer) open(ctx context.Context) (err error) {
	var names []string
	for _, v := range s.plan.Variables {
		t := &target{Variable: v, record: release.Variable{Name: v.Name}}
		if err := cmp.Or(s.table.Require(v.Name), s.parse(t)); err != nil {
			return err
		}
		t.predictors = t.written.WithDot(s.otherColumns(t))
		if t.terms, err = formula.Expand(t.predictors); err != nil {
			return err
		}
		t.record.Formula = formula.Quote(t.Name) + " ~ " + t.predictors.String()
		if slices.ContainsFunc(t.terms.Columns(), func(name string) bool { return name == t.Name || slices.Contains(s.plan.Exclude, name) }) {
			return stream.Cannot("the predictors of %q include itself or an excluded column", t.Name)
		}
		s.targets, names = append(s.targets, t), slices.Concat(names, t.terms.Columns(), []string{t.Name})
	}
	slices.SortFunc(s.targets, func(a, b *target) int {
		return slices.Index(s.table.Names(), a.Name) - slices.Index(s.table.Names(), b.Name)
	})
	s.reader, err = stream.New(ctx, s.table, names, s.threads)
	for i := 0; i < len(s.targets) && err == nil; i++ {
		err = s.reader.WitnessTerms(ctx, s.targets[i].terms, s.plan.Categorical)
	}
	return err
}

// onChunk returns the target with the rows and column of a chunk.
func (s *streamer) onChunk(t *target, c stream.Chunk) (*target, error) {
	weights, err := c.Weights(s.plan.Design.Weights)
	if err != nil {
		return nil, err
	}
	column, err := c.Column(t.Name)
	if err != nil {
		return nil, err
	}
	own := *t
	own.column, own.record.Observed, own.record.Classes = column.WithValues(column.Values()[:c.Own.Rows()]), 0, slices.Clone(t.record.Classes)
	return &own, (&job{table: c.Own, weights: weights}).classifyRows(&own)
}

func (s *streamer) matrixOn(ctx context.Context, t *target, c stream.Chunk) (*models.Matrix, error) {
	for _, name := range t.terms.Columns() {
		if column, err := c.Column(name); err == nil && firstMissing(column) >= 0 {
			return nil, stream.Cannot("%q, a predictor of %q, has missing values", name, t.Name)
		}
	}
	return frame.NewBuilder(c.Table, s.plan.Categorical, nil).Matrix(ctx, t.terms, 1)
}

// survey counts a target's rows, and keeps a few observed values that stand for all when
// its family is chosen: three distinct ones, and one that is not a count if any is.
func (s *streamer) survey(ctx context.Context, t *target) (fitted int, err error) {
	var (
		values            []float64
		like              *arrowio.Column
		observed, imputed int
	)
	err = stream.Each(ctx, s.reader, func(c stream.Chunk) (*target, error) { return s.onChunk(t, c) }, func(own *target) error {
		fitted, observed, imputed = fitted+len(own.observed), observed+own.record.Observed, imputed+len(own.open)
		own.findDistinct(false)
		if at := slices.IndexFunc(own.observed, func(row int32) bool { return !isCount(own.column.Values()[row]) }); at >= 0 {
			own.distinct = append(own.distinct, own.column.Values()[own.observed[at]])
		}
		values, like = append(values, own.distinct...), own.column.WithValues(nil)
		return nil
	})
	if err != nil {
		return 0, err
	}
	t.column, t.observed, t.record.Observed, t.record.Imputed = like.WithValues(values), frame.Sequence(0, len(values)), observed, imputed
	return fitted, nil
}

func isCount(value float64) bool { return value >= 0 && value == math.Trunc(value) }

func (s *streamer) fitStreamed(ctx context.Context, t *target) error {
	rows, err := s.survey(ctx, t)
	if err != nil {
		return err
	}
	if err := s.chooseFamily(t); err != nil {
		return s.errorf("%w", err)
	}
	switch family := Family(t.spec.Family); {
	case len(t.distinct) < 2 || t.record.Imputed == 0:
		return stream.Cannot("%q is constant, or has nothing missing", t.Name)
	case family != Normal && family != Logistic && family != Poisson:
		return stream.Cannot("%q has the family %s, not normal, logistic or poisson", t.Name, family)
	case family == Poisson && slices.ContainsFunc(t.column.Values(), func(value float64) bool { return !isCount(value) }):
		return stream.Cannot("%q has values that are not counts", t.Name)
	}
	fit, err := sampler.NewFromChunks(ctx, t.spec, t.distinct, models.Chunks{Count: s.table.Chunks(), Rows: rows, Read: func(i int) (*models.Matrix, []float64, error) {
		return s.dataOn(ctx, t, i)
	}}, s.threads)
	if err != nil {
		return s.errorf("the model for %q: %w", t.Name, err)
	}
	t.groups = []group{{fit: fit}}
	t.record.SetFits(s.describeFits(t, []sampler.Summary{fit.Summary()}, &s.warnings))
	return nil
}

func (s *streamer) dataOn(ctx context.Context, t *target, chunk int) (x *models.Matrix, y []float64, err error) {
	c, err := s.reader.Chunk(chunk)
	if err != nil {
		return nil, nil, err
	}
	if t, err = s.onChunk(t, c); err != nil {
		return nil, nil, err
	}
	if x, err = s.matrixOn(ctx, t, c); err != nil {
		return nil, nil, err
	}
	y = make([]float64, c.Rows())
	for _, row := range t.observed {
		if y[row] = t.column.Values()[row]; t.spec.Family == sampler.Logistic {
			y[row] = float64(slices.Index(t.distinct, y[row]))
		}
	}
	x, err = x.Select(t.observed)
	return x, y, err
}
