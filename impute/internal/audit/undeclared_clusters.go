package audit

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/internal/model"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/impute/internal/warn"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/profile"
)

// UndeclaredClusters warns if a column seems to identify households, schools or a panel's people,
// and the plan makes no allowance for them. Some kinds of release take clusters only as PSUs.
func UndeclaredClusters(set *target.Set, models []*model.Model, onlyPSUs bool, notes *warn.List) {
	if onlyPSUs && set.Roles.Design.PSU != "" || !slices.ContainsFunc(models, (*model.Model).Modelled) {
		return
	}
	found := profile.FindClusters(searchedColumns(set, models))
	undeclared := slices.DeleteFunc(slices.Clone(found.Columns), func(name string) bool {
		return isInPlan(set, name) || isInDesign(set, name)
	})
	if len(undeclared) == 0 {
		return
	}
	advised := profile.Clusters{
		Columns: slices.Concat(set.Roles.Cluster, undeclared),
		Time:    cmp.Or(set.Roles.Time, found.Time),
	}
	slices.SortStableFunc(advised.Columns, func(a, b string) int {
		return len(factorNamed(set.Table, a).Values) - len(factorNamed(set.Table, b).Values)
	})
	flags := advised.Flags()
	if onlyPSUs {
		flags = advised.PSUFlag()
	}
	name := undeclared[len(undeclared)-1]
	notes.Add("possible-cluster", name,
		"%q looks like an identifier of households, people or other clusters: %s; it was not declared, "+
			"so values and standard errors may be wrong; if it is one, use %s", name, found.Evidence(), flags)
}

// searchedColumns has those that the models use first, and leaves out the design. Of a large file whose models
// are all written, it reads no others but those with a telling name.
func searchedColumns(set *target.Set, models []*model.Model) []*arrowio.Column {
	const fewCells = 1 << 20
	names := set.Table.Names()
	cheap := set.Pooled() != nil || set.Table.Rows()*len(names) <= fewCells
	columns := usedColumns(set, models)
	used := map[string]bool{}
	for _, column := range columns {
		used[column.Name()] = true
	}
	for _, name := range names {
		if used[name] || set.IsFlag(name) || set.Roles.Design.Describes(name) {
			continue
		}
		if !cheap && !profile.NamedAsIdentifier(name) && !profile.NamedAsTime(name) {
			continue
		}
		if column, err := set.Table.Column(name); err == nil {
			columns = append(columns, column)
		}
	}
	return columns
}

// isInPlan reports whether a column's groups have their own models, or effects in a written one.
func isInPlan(set *target.Set, name string) bool {
	hasEffects := func(t *target.Target) bool {
		random := slices.ContainsFunc(t.Random, func(r formula.Random) bool { return slices.Contains(r.Cluster, name) })
		return random || strings.Contains(t.Request.Predictors, "factor("+formula.Quote(name)+")")
	}
	return slices.Contains(set.Roles.Cluster, name) || slices.Contains(set.Roles.By, name) ||
		slices.ContainsFunc(set.All, hasEffects)
}

// isInDesign reports whether a column's groups are declared clusters under another name, or are made of
// whole PSUs or strata.
func isInDesign(set *target.Set, name string) bool {
	groups, design := factorNamed(set.Table, name), set.Roles.Design
	for _, level := range set.Levels {
		if profile.IsWithin(level.Factor, groups) && (level.Name() == design.PSU || len(level.Values) == len(groups.Values)) {
			return true
		}
	}
	return design.Strata != "" && profile.IsWithin(factorNamed(set.Table, design.Strata), groups)
}

// factorNamed has no codes if there is no such column.
func factorNamed(table *arrowio.Table, name string) frame.Factor {
	column, err := table.Column(name)
	if err != nil {
		return frame.Factor{}
	}
	return frame.FactorOf(column.Values())
}
