package model

import (
	"context"
	"errors"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/shrink"
	"github.com/mi/mi/internal/stepwise"
	"github.com/mi/mi/models"
)

// A predictor can go with a variable in one way within clusters and in another between them, and a
// model needs its cluster mean to keep both (Mundlak 1978; Carpenter and Kenward 2013, chapter 9).

const (
	clustersPerMean = 10
	// fewMeans are all taken, if the clusters can bear them. More are selected from, up to mostMeans.
	fewMeans, mostMeans = 6, 20
	// mostShares is the most classes that a predictor can have and still give its shares.
	mostShares = 8
)

// addClusterMeans extends a default model whose other terms are settled.
func (m *Model) addClusterMeans(ctx context.Context, set *target.Set, completed *arrowio.Table, policy Policy) error {
	if !m.search || policy.Kind.AtFitted || !m.takesIntercepts() {
		return nil
	}
	var means []*formula.Expr
	var precisions []float64
	for _, level := range m.defaultLevels(set, policy) {
		sample, err := m.sampleClusters(set, completed, level)
		if err != nil {
			return err
		}
		chosen, variances, err := sample.chooseMeans(ctx, m, policy)
		if err != nil {
			return err
		}
		means, precisions = append(means, chosen...), append(precisions, variances...)
	}
	if len(means) == 0 {
		return nil
	}
	for _, prior := range []*shrink.Prior{&m.Spec.Prior, &m.Spec.ZeroPrior} {
		if *prior == nil {
			continue
		}
		*prior = maps.Clone(*prior) // Variants can share one.
		for k, mean := range means {
			(*prior)[mean.String()] = precisions[k]
		}
	}
	m.found.means = means
	return m.setPredictors(formula.Sum(append([]*formula.Expr{m.Predictors}, means...)))
}

// clusterSample is some whole clusters of one level.
type clusterSample struct {
	set      *target.Set
	level    target.Level
	table    *arrowio.Table
	clusters frame.Factor
	// observed lists the rows in which the variable is, and firsts one of those in each cluster.
	observed, firsts []int32
	// apart says that no cluster has both observed rows and rows to fill.
	apart bool
}

func (m *Model) sampleClusters(set *target.Set, completed *arrowio.Table, level target.Level) (s clusterSample, err error) {
	const enoughRows, enoughClusters = 20_000, 200
	stride := int32(max(min(len(m.Observed)/enoughRows, len(level.Values)/enoughClusters), 1))
	rows := slices.DeleteFunc(frame.Sequence(0, completed.Rows()), func(row int32) bool { return level.Codes[row]%stride != 0 })
	s = clusterSample{set: set, level: level}
	columns := slices.Compact(slices.Sorted(slices.Values(slices.Concat(m.Terms.Columns(), level.Columns, []string{m.Name}))))
	if s.table, err = frame.Subset(completed, columns, rows); err != nil {
		return s, err
	}
	if s.clusters, err = frame.Clusters(s.table, level.Columns); err != nil {
		return s, err
	}
	seen := make([]bool, len(level.Values))
	for i, row := range rows {
		if _, isObserved := slices.BinarySearch(m.Observed, row); !isObserved {
			continue
		}
		s.observed = append(s.observed, int32(i))
		if !seen[level.Codes[row]] {
			seen[level.Codes[row]] = true
			s.firsts = append(s.firsts, int32(i))
		}
	}
	s.apart = !slices.ContainsFunc(m.Open, func(row int32) bool { return seen[level.Codes[row]] })
	return s, nil
}

// chooseMeans also returns their variances, which as precisions give a weak prior.
func (s clusterSample) chooseMeans(ctx context.Context, m *Model, policy Policy) (means []*formula.Expr, variances []float64, err error) {
	room := min(len(s.firsts)/clustersPerMean-1, mostMeans, m.capacity(policy).columns/4)
	if room < 1 {
		return nil, nil, nil
	}
	expressions, values, err := s.candidates(m, policy)
	if err != nil || len(expressions) == 0 {
		return nil, nil, err
	}
	chosen := slices.Repeat([]bool{true}, len(expressions))
	if len(expressions) > min(room, fewMeans) {
		if chosen, err = s.selectMeans(ctx, m, values, room); err != nil {
			return nil, nil, err
		}
	}
	for k, e := range expressions {
		if chosen[k] {
			means = append(means, frame.ClusterMean(e, s.level.Columns))
			variances = append(variances, stat.Variance(frame.Gather(values[k], s.observed), nil))
		}
	}
	return means, variances, nil
}

// candidates returns the numbers and classes that vary both within and between clusters, and their means.
func (s clusterSample) candidates(m *Model, policy Policy) (expressions []*formula.Expr, means [][]float64, err error) {
	for _, main := range m.mains {
		if main.Kind != formula.Column || s.set.Roles.Design.Describes(main.Word) || slices.Contains(s.set.Conditional(), main.Word) {
			continue
		}
		if policy.Synthetic && !s.apart && len(s.set.UncertainAmong(main.Columns())) > 0 { // It would mix real values and copies.
			continue
		}
		parts, err := s.parts(main)
		if err != nil {
			return nil, nil, err
		}
		for _, part := range parts {
			v, err := frame.Eval(s.table, part)
			if err != nil {
				return nil, nil, err
			}
			const least = 1e-3
			mean := s.clusters.Means(v.Values)
			between := stat.Variance(frame.Gather(mean, s.observed), nil) / stat.Variance(frame.Gather(v.Values, s.observed), nil)
			if least < between && between < 1-least {
				expressions, means = append(expressions, part), append(means, mean)
			}
		}
	}
	return expressions, means, nil
}

// parts returns a number itself, or a condition for each class but the first.
func (s clusterSample) parts(main *formula.Expr) ([]*formula.Expr, error) {
	column, err := s.table.Column(main.Word)
	if err != nil || column.Type() == arrowio.Boolean || !s.set.Roles.IsCategorical(column) {
		return []*formula.Expr{main}, err
	}
	classes := frame.FactorOf(column.Values()).Values
	if len(classes) > mostShares || len(classes) == 0 || column.IsTime() {
		return nil, nil
	}
	var parts []*formula.Expr
	for _, value := range classes[1:] {
		class := &formula.Expr{Kind: formula.Number, Value: value}
		if column.Type() == arrowio.Category {
			class = &formula.Expr{Kind: formula.Text, Word: column.Label(value)}
		}
		parts = append(parts, &formula.Expr{Kind: formula.Binary, Word: "==", Args: []*formula.Expr{main, class}})
	}
	return parts, nil
}

// residuals returns those of a linear model in the observed rows, and NaN in the rest.
func (s clusterSample) residuals(ctx context.Context, m *Model) ([]float64, error) {
	table, err := frame.Subset(s.table, s.table.Names(), s.observed)
	if err != nil {
		return nil, err
	}
	column, err := table.Column(m.Name)
	if err != nil {
		return nil, err
	}
	x, err := frame.NewBuilder(table, s.set.Roles.Categorical, s.set.Conditional()).Trusting().Matrix(ctx, m.Terms, 1)
	if err != nil {
		return nil, err
	}
	observed, err := m.linearResiduals(ctx, x, column.Values())
	residuals := slices.Repeat([]float64{math.NaN()}, s.table.Rows())
	for i, residual := range observed {
		residuals[s.observed[i]] = residual
	}
	return residuals, err
}

// selectMeans is forward selection among the clusters, for the means of their residuals.
func (s clusterSample) selectMeans(ctx context.Context, m *Model, means [][]float64, room int) ([]bool, error) {
	y, err := s.residuals(ctx, m)
	if errors.Is(err, models.ErrTooFewRows) {
		return make([]bool, len(means)), nil
	}
	if err != nil {
		return nil, err
	}
	candidates := make([]stepwise.Candidate, len(means))
	for k, values := range means {
		candidates[k].Terms = []models.Term{{Names: []string{""}, Values: values}}
	}
	response := models.Term{Names: []string{m.Name}, Values: s.clusters.Means(y)}
	chosen, err := stepwise.Select(ctx, len(y), s.firsts, response, candidates, room+1, 1)
	if err != nil {
		return nil, err
	}
	// Selection keeps whatever gains on chance, and each mean slows every fit.
	for k, values := range means {
		r := stat.Correlation(frame.Gather(values, s.firsts), frame.Gather(response.Values, s.firsts), nil)
		chosen[k] = chosen[k] && r*r*float64(len(s.firsts)) > 4
	}
	return chosen, nil
}
