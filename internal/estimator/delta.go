package estimator

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/internal/frame"
)

// smoothFunction returns its value in a domain at the given estimates, and sets its gradient there.
type smoothFunction func(domain int, at, gradient []float64) float64

// apply evaluates the function in each domain, from values by argument and then domain.
func (f smoothFunction) apply(values [][]float64, domains int) (results []float64, gradients [][]float64) {
	results = make([]float64, domains)
	gradients = make([][]float64, domains)
	at := make([]float64, len(values))
	for d := range results {
		for i := range at {
			at[i] = values[i][d]
		}
		gradients[d] = make([]float64, len(values))
		results[d] = f(d, at, gradients[d])
	}
	return results, gradients
}

// delta applies a function g to the first terms of some linearizations. By the delta method its influence is
// Σ ∂g/∂Qⱼ · zⱼ, and its sensitivity to conditional means follows likewise. g must be differentiable at the
// estimates. Under other weights it is evaluated afresh.
func delta(w *Workspace, name string, g smoothFunction, parts ...*Linear) *Linear {
	rows := parts[0].Rows
	values := make([][]float64, len(parts))
	for i, part := range parts {
		values[i] = part.Terms[0].Values
	}
	results, gradients := g.apply(values, rows.Count)

	term := Term{TermName: TermName{Name: name}, Values: results, Influence: w.zeros()}
	for i, part := range parts {
		inner := &part.Terms[0]
		for row, d := range part.Rows.Of {
			if d >= 0 {
				term.Influence[row] += gradients[d][i] * inner.Influence[row]
			}
		}
		term.Sensitivity.Add(inner.Sensitivity, part.Rows.orZero(func(d, _ int32) float64 { return gradients[d][i] }))
		if inner.Indirect != nil {
			term.Indirect = addIndirect(term.Indirect, inner.Indirect, func(d int) float64 { return gradients[d][i] })
		}
	}

	reweigh := func(ctx context.Context, weights []float64) ([][]float64, error) {
		values, err := reweighFirstTerms(ctx, parts, weights)
		if err != nil {
			return nil, err
		}
		results, _ := g.apply(values, rows.Count)
		return [][]float64{results}, nil
	}
	return &Linear{Terms: []Term{term}, Rows: rows, Reweigh: reweigh}
}

// addIndirect returns the indirect influence sum + slope·inner, where sum may be nil.
func addIndirect(sum, inner func(int, []float64), slope func(domain int) float64) func(int, []float64) {
	return func(domain int, z []float64) {
		if sum != nil {
			sum(domain, z)
		}
		own := make([]float64, len(z))
		inner(domain, own)
		floats.AddScaled(z, slope(domain), own)
	}
}

func reweighFirstTerms(ctx context.Context, parts []*Linear, weights []float64) ([][]float64, error) {
	values := make([][]float64, len(parts))
	for i, part := range parts {
		reweighed, err := part.Reweigh(ctx, weights)
		if err != nil {
			return nil, err
		}
		values[i] = reweighed[0]
	}
	return values, nil
}

// linearizeExpression joins an expression's statistics, each of which may use different rows.
func (e *Estimand) linearizeExpression(s *Sample, parts []*Linear) *Linear {
	l := delta(s.Workspace, e.Text, func(_ int, at, gradient []float64) float64 {
		value, slopes := e.differentiate(e.Expr, at)
		copy(gradient, slopes)
		if !frame.IsFinite(floats.Sum(at) + floats.Sum(slopes)) {
			return math.NaN()
		}
		return value
	}, parts...)

	// A row counts as used if any statistic used it.
	union := slices.Repeat([]int32{Outside}, len(s.Weights))
	for _, part := range parts {
		l.parts = append(l.parts, part.Rows)
		l.addProblems(part.Problems)
		for row, d := range part.Rows.Of {
			if d != Outside && union[row] < 0 {
				union[row] = d
			}
		}
	}
	l.Rows = &Rows{Of: union, Count: l.Rows.Count}
	return l
}

// addProblems keeps the first of each domain.
func (l *Linear) addProblems(problems []string) {
	if l.Problems == nil {
		l.Problems = problems
	}
	for d, problem := range problems {
		l.Problems[d] = cmp.Or(l.Problems[d], problem)
	}
}
