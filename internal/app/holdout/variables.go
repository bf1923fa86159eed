package holdout

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/profile"
)

// fewestCells is the least on which a variable is scored.
const fewestCells = 20

var tooFew = fmt.Sprintf("fewer than %d of its cells can be hidden", fewestCells)

// variable is a column in which cells are hidden.
type variable struct {
	*arrowio.Column
	// classes says that it gets the Brier score. That depends on no model, so that plans can be compared.
	classes bool
	// discrete says that it has so few values that a model might take them as classes.
	discrete bool
	// eligible marks the rows that may be hidden, and fold has the round in which each would be.
	eligible []bool
	fold     []int32
	// clusters is set if it is constant within them, and so hidden a cluster at a time.
	clusters *frame.Factor
}

// recoded returns the table with the plans' missing codes made missing, so that none is taken for a known value.
func recoded(table *arrowio.Table, r rules) (_ *arrowio.Table, err error) {
	for _, plan := range r.plans {
		if table, err = frame.KeepLabels(table, plan.Categorical...); err != nil {
			return nil, err
		}
	}
	for _, v := range r.entries {
		if len(v.Missing) == 0 || v.Derive != "" && !table.Has(v.Name) {
			continue
		}
		column, err := table.Column(v.Name)
		if err != nil {
			return nil, err
		}
		if table, err = table.With(column.WithMissingCodes(v.Missing)); err != nil {
			return nil, err
		}
	}
	return table, nil
}

// candidates lists the columns to check when none is asked for. An incomplete column is among them
// even if no plan imputes it, so that plans which name different ones still see the same table.
func candidates(ctx context.Context, table *arrowio.Table, r rules, threads int) ([]string, error) {
	names := slices.DeleteFunc(table.Names(), func(name string) bool { return !r.named(name) && r.role(name) != "" })
	if err := table.Load(ctx, threads, names...); err != nil {
		return nil, err
	}
	var wanted, complete []string
	for _, name := range names {
		column, err := table.Column(name)
		if err != nil {
			return nil, err
		}
		counts := profile.Of(column)
		usable := counts.Unusable() == profile.Usable && counts.Distinct > 1
		if r.named(name) || usable && counts.Missing > 0 {
			wanted = append(wanted, name)
		} else if usable {
			complete = append(complete, name)
		}
	}
	if len(wanted) == 0 {
		return complete, nil
	}
	return wanted, nil
}

// weighted marks the rows that have a weight above zero. No model is fitted to the others, or meant for them.
func weighted(ctx context.Context, table *arrowio.Table, r rules) ([]bool, error) {
	marks := slices.Repeat([]bool{true}, table.Rows())
	for _, plan := range r.plans {
		design, err := survey.New(ctx, table, plan.Design.Uncalibrated())
		if err != nil {
			return nil, err
		}
		for row, weight := range design.Weights() {
			marks[row] = marks[row] && weight > 0
		}
	}
	return marks, nil
}

// newVariable returns a column's variable, or why it cannot be checked. A cell is eligible if its row has
// weight, and it and its gates are known. With an unknown gate it would be drawn in only some imputations.
func newVariable(table *arrowio.Table, name string, r rules, weighted []bool) (v *variable, why string, err error) {
	const mostDiscrete = 20
	if why := r.role(name); why != "" {
		return nil, why, nil
	}
	column, err := table.Column(name)
	if err != nil {
		return nil, "", err
	}
	if column.Type() == arrowio.Other {
		return nil, "its type cannot be imputed", nil
	}
	distinct := profile.Of(column).Distinct
	v = &variable{Column: column, eligible: slices.Clone(weighted)}
	v.classes = column.Type() == arrowio.Category || distinct <= 2 || r.categorical(name)
	v.discrete = v.classes || distinct <= mostDiscrete
	for _, needed := range append(r.gates(name), name) {
		if r.derived(needed) {
			continue
		}
		known, err := table.Column(needed)
		if err != nil {
			return nil, "", err
		}
		for row, value := range known.Values() {
			v.eligible[row] = v.eligible[row] && !math.IsNaN(value) && !math.IsInf(value, 0)
		}
	}
	if len(marked(v.eligible)) < fewestCells {
		return nil, tooFew, nil
	}
	return v, "", nil
}

func marked(marks []bool) (rows []int) {
	for row, mark := range marks {
		if mark {
			rows = append(rows, row)
		}
	}
	return rows
}
