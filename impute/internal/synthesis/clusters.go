package synthesis

import (
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/internal/target"
)

// withNewClusters makes the copies of a declared cluster or an SSU a new one, if all its rows are replaced. Its
// effect is then drawn afresh, since the real one would give away the mean of a household's values.
// A PSU, or a cluster that keeps some real rows, keeps its own.
func withNewClusters(doubled *arrowio.Table, set *target.Set, rows []int32) (_ *arrowio.Table, err error) {
	for _, level := range set.Levels {
		if !level.Declared && level.Name() != set.Roles.Design.SSU || isRead(set, level.Name()) {
			continue
		}
		if set.Panel != nil && level.Name() == set.Panel.Unit.Name() { // A person who moves stays one unit.
			level = set.Panel.Unit
		}
		kept := make([]int, len(level.Values))
		for _, code := range level.Codes {
			kept[code]++
		}
		for _, row := range rows {
			kept[level.Codes[row]]--
		}
		codes := make([]float64, 2*len(rows))
		originals, copies := codes[:len(rows)], codes[len(rows):]
		for i, row := range rows {
			originals[i] = float64(level.Codes[row])
			copies[i] = originals[i]
			if kept[level.Codes[row]] == 0 {
				copies[i] += float64(len(kept))
			}
		}
		if doubled, err = doubled.With(arrowio.Integers(level.Name(), codes)); err != nil {
			return nil, err
		}
	}
	return doubled, nil
}

// isRead reports whether a column's values matter to a rule or a model, beyond which rows share them.
func isRead(set *target.Set, name string) bool {
	read := slices.Concat(set.Roles.By, set.ConstrainedColumns(), []string{set.Roles.Design.Strata})
	for _, t := range set.All {
		read = slices.Concat(read, t.RuleColumns(), target.Reads(t.Variance), t.FixedColumns())
	}
	return slices.Contains(read, name)
}
