package model

import (
	"slices"

	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/internal/formula"
)

// dropIdlePredictors takes out of each default model the later variables that are missing nearly
// wherever it is, as a follow-up question is. Their draws would only hand back its own last ones, and
// their models, which keep it as a predictor, carry the relation. In a monotone pattern that is exact.
func dropIdlePredictors(models []*Model, blocks []block, related relations) error {
	for i, m := range models {
		if !m.search || m.readsOtherRows() || m.isAnalysed() {
			continue
		}
		var idle []string
		for _, later := range models[i+1:] {
			inBlock := func(b block) bool { return slices.Contains(b.members, m) && slices.Contains(b.members, later) }
			if later.Modelled() && !later.readsOtherRows() && slices.Contains(later.Terms.Columns(), m.Name) && !slices.ContainsFunc(blocks, inBlock) &&
				isIdle(later.Target, m.Target, related.mayBeClose(m, later)) {
				idle = append(idle, later.Name)
			}
		}
		m.mains = slices.DeleteFunc(m.mains, func(e *formula.Expr) bool { return e.Is(formula.Column, idle...) })
		if err := m.setPredictors(formula.Sum(m.mains)); err != nil {
			return err
		}
	}
	return nil
}

// isIdle reports whether the rows that have the predictor but lack the target are a small part of
// either's. Their share of the predictor's is how much dropping it can weaken the relation.
// A close predictor is kept for even one such row, whose draw would otherwise contradict it.
func isIdle(predictor, t *target.Target, isClose bool) bool {
	const mostOfPredictor, mostOfTarget = 0.05, 0.25
	useful := 0.0
	for _, row := range t.Open {
		if !predictor.IsUnknown(row) {
			useful++
		}
	}
	if isClose {
		return useful == 0
	}
	return useful <= mostOfPredictor*float64(len(predictor.Observed)) && useful <= mostOfTarget*float64(len(t.Open))
}
