package holdout

import (
	"context"
	"math"
	"slices"

	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/base/parallel"
)

// cellDraws has the draws of each of a variable's scored cells. It is nil if the plan does not impute the variable.
type cellDraws [][]float64

// draw imputes a round's table, and returns the draws of each variable.
func (h *hiding) draw(ctx context.Context, r round, plan impute.Plan, threads int, step func()) ([]cellDraws, error) {
	plan.Design = plan.Design.Uncalibrated() // No draw depends on it.
	made, err := impute.Run(ctx, r.table, plan, impute.Options{Threads: threads})
	if err != nil {
		return nil, err
	}
	draws := make([]cellDraws, len(h.variables))
	for j, v := range h.variables {
		if slices.ContainsFunc(made.Manifest.Variables, func(m release.Variable) bool { return m.Name == v.Name() }) {
			draws[j] = make(cellDraws, len(r.scored[j]))
			for cell := range draws[j] {
				draws[j][cell] = make([]float64, plan.M)
			}
		}
	}
	return draws, parallel.For(ctx, threads, plan.M, func(_, i int) error {
		defer step()
		// The scores assume independent draws, so only the first table of each nest is used.
		completed, err := made.Table(ctx, i*made.Manifest.R+1)
		if err != nil {
			return err
		}
		for j, v := range h.variables {
			column, err := completed.Column(v.Name())
			if err != nil {
				return err
			}
			values := CodedAs(v.Column, column)
			for cell := range draws[j] {
				draws[j][cell][i] = values[r.scored[j][cell]]
			}
		}
		return nil
	})
}

// tally is a variable's scored cells, over all rounds.
type tally struct {
	values []float64
	// plans has what each plan made of them.
	plans []planTally
	// unimputed says that some plan does not impute the variable.
	unimputed bool
}

// add takes a round's draws of the variable from each plan. It skips a cell that any leaves null,
// which is an answer from outside the universe.
func (t *tally) add(v *variable, rows []int, draws []cellDraws) {
	if slices.ContainsFunc(draws, func(d cellDraws) bool { return d == nil }) {
		t.unimputed = true
		return
	}
	if t.plans == nil {
		t.plans = make([]planTally, len(draws))
	}
	for cell, row := range rows {
		if slices.ContainsFunc(draws, func(d cellDraws) bool { return slices.ContainsFunc(d[cell], math.IsNaN) }) {
			continue
		}
		value := v.Values()[row]
		t.values = append(t.values, value)
		for i := range draws {
			t.plans[i].add(value, draws[i][cell], v.classes)
		}
	}
}
