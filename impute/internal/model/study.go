package model

import (
	"context"
	"math"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/search"
	"github.com/mi/mi/models"
)

// study is the sample of a variable's observed rows on which its model is chosen.
type study struct {
	set        *target.Set
	policy     Policy
	table      *arrowio.Table
	rows       []int32 // of the whole table
	y          []float64
	predictors []*search.Predictor
	// width is how many columns the model has, and room how many the search may add.
	width, room int
	// imbalances has one for each predictor.
	imbalances []float64
	// skipped says that many missing rows are of a kind in which the variable is never observed.
	skipped bool
	// clustered lists the predictors that hardly vary within some level of clusters.
	clustered []string
	// separated is set by the search of a model of classes.
	separated bool
}

// A search reads at most so many rows, and the fewer the more terms it starts from.
const (
	fewestSearchRows = 5000
	mostSearchRows   = 50_000
	searchCells      = 300_000
)

func newStudy(ctx context.Context, set *target.Set, completed *arrowio.Table, m *Model, mostRows int, policy Policy) (s *study, err error) {
	const mostAdded = 40
	// Groups that are fitted apart share their terms, and pooled they could show any.
	largest := slices.MaxFunc(m.Groups, func(a, b target.Group) int { return len(a.Observed) - len(b.Observed) })
	rows := frame.Thinned(largest.Observed, min(max(searchCells/(len(m.Terms.Products)+1), fewestSearchRows), mostRows))
	s = &study{set: set, policy: policy, rows: rows, y: frame.Gather(m.Column.Values(), rows)}
	if s.table, err = frame.Subset(completed, append(m.Terms.Columns(), m.Name), rows); err != nil {
		return nil, err
	}
	mains := m.mains
	if !m.search { // Only its spread is searched for, among the columns that it names.
		mains = nil
		for _, name := range m.Terms.Columns() {
			mains = append(mains, formula.Name(name))
		}
	}
	open := frame.Thinned(largest.Open, fewestSearchRows)
	for _, e := range mains {
		p, err := newPredictor(set, s.table, e)
		if err != nil {
			return nil, err
		}
		s.predictors = append(s.predictors, p)
		whole, err := completed.Column(p.Column.Name())
		if err != nil {
			return nil, err
		}
		inOpenRows := frame.Gather(whole.Values(), open)
		s.imbalances = append(s.imbalances, p.Imbalance(inOpenRows))
		s.skipped = s.skipped || p.Excludes(inOpenRows) >= max(10, len(inOpenRows)/20)
	}
	x, err := s.matrix(ctx, m.Terms)
	if err != nil {
		return nil, err
	}
	if err := s.allowForClusters(ctx, m, x); err != nil {
		return nil, err
	}
	s.width = len(x.Names())
	s.room = min(m.capacity(policy).columns-s.width, mostAdded)
	return s, nil
}

// newPredictor takes a column, or the factor of one, from some rows of the set's table.
func newPredictor(set *target.Set, rows *arrowio.Table, e *formula.Expr) (*search.Predictor, error) {
	name := e.Columns()[0]
	column, err := rows.Column(name)
	if err != nil {
		return nil, err
	}
	if isStrata(e) || set.Roles.IsCategorical(column) {
		return search.NewPredictor(e, column, true, 0, false), nil
	}
	whole, err := set.Table.Column(name)
	if err != nil {
		return nil, err
	}
	imputed := len(set.UncertainAmong([]string{name})) > 0
	return search.NewPredictor(e, column, false, set.Least(whole), imputed), nil
}

// imbalanceOf returns that of the predictor whose main effect a column is, and zero for any other column.
func (s *study) imbalanceOf(column string) float64 {
	if at := slices.IndexFunc(s.predictors, func(p *search.Predictor) bool { return p.HasColumn(column) }); at >= 0 {
		return s.imbalances[at]
	}
	return 0
}

func (s *study) builder() *frame.Builder {
	return frame.NewBuilder(s.table, s.set.Roles.Categorical, s.set.Conditional()).Trusting()
}

func (s *study) matrix(ctx context.Context, terms formula.Terms) (*models.Matrix, error) {
	return s.builder().Matrix(ctx, terms, 1)
}

// where returns the study of the rows that pass a test, or this one if all do.
func (s *study) where(keep func(i int32) bool) (_ *study, err error) {
	rows := slices.DeleteFunc(frame.Sequence(0, len(s.y)), func(i int32) bool { return !keep(i) })
	if len(rows) == len(s.y) {
		return s, nil
	}
	part := *s
	part.y = frame.Gather(s.y, rows)
	part.rows = make([]int32, len(rows))
	for i, row := range rows {
		part.rows[i] = s.rows[row]
	}
	if part.table, err = frame.Subset(s.table, s.table.Names(), rows); err != nil {
		return nil, err
	}
	part.predictors = make([]*search.Predictor, len(s.predictors))
	for i, p := range s.predictors {
		part.predictors[i] = p.In(rows)
	}
	part.room = min(s.room, len(rows)/2-s.width)
	return &part, nil
}

// refine chooses all that the model's family leaves to the data.
func (s *study) refine(ctx context.Context, m *Model) error {
	if !varies(s.y) { // The rows that differ are too rare to have been sampled.
		return nil
	}
	switch family := m.Spec.Family.Traits(); {
	case family.Shaped:
		return s.refineFlexible(ctx, m)
	case family.Classes:
		return s.refineClasses(ctx, m)
	case family.Counts:
		return s.refineCounts(ctx, m)
	}
	return s.refineNormal(ctx, m)
}

func varies(values []float64) bool {
	return slices.ContainsFunc(values, func(value float64) bool { return value != values[0] })
}

// setTerms gives a model the main effects and the terms that a search found.
func (m *Model) setTerms(predictors []*search.Predictor, terms []search.Term) error {
	m.found.predictors, m.found.terms = predictors, terms
	e, err := formula.Parse(search.Formula(predictors, terms, search.Form.String))
	if err != nil {
		return err
	}
	return m.setPredictors(e)
}

// spreadTerms returns the terms of a regression on some forms.
func spreadTerms(forms []search.Form) (formula.Terms, error) {
	text := "y ~ 1"
	for _, form := range forms {
		text += " + " + form.String()
	}
	return formula.ParseTerms(text)
}

func mapped(values []float64, f func(float64) float64) []float64 {
	results := make([]float64, len(values))
	for i, value := range values {
		results[i] = f(value)
	}
	return results
}

func meanAbsolute(values []float64) float64 {
	sum := 0.0
	for _, value := range values {
		sum += math.Abs(value)
	}
	return sum / float64(len(values))
}
