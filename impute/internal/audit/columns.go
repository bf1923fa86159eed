// Package audit warns of what is doubtful in the columns, the fits and the imputed values.
package audit

import (
	"slices"
	"strings"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/internal/model"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/impute/internal/warn"
	"github.com/mi/mi/internal/profile"
)

// Columns warns where the data suggest something that the plan does not declare: codes for
// missing values, categories, or a skip pattern. It reads only the columns that the models use.
func Columns(set *target.Set, models []*model.Model, notes *warn.List) {
	modelled := slices.DeleteFunc(slices.Clone(models), func(m *model.Model) bool { return !m.Modelled() })
	columns := usedColumns(set, modelled)
	for _, column := range columns {
		checkLabels(set, column, notes)
		checkExtendedMissing(set, column.Name(), notes)
		checkMissingCodes(set, column, notes)
	}
	if len(modelled) == 1 { // A variable is no gate of its own, so its values need not be numbered.
		columns = slices.DeleteFunc(columns, func(column *arrowio.Column) bool { return column.Name() == modelled[0].Name })
	}
	finder := profile.NewSkipFinder(columns, len(modelled))
	for _, m := range modelled {
		if m.Universe != nil {
			continue
		}
		if skip, found := finder.Find(m.Column); found {
			notes.Add("possible-skip", m.Name,
				"%q looks like a skip pattern, observed only where %s, yet the other %d rows were imputed too; "+
					"if it does not apply to them, give it that universe in a job file", m.Name, skip.Universe, skip.Rows)
		}
	}
}

func usedColumns(set *target.Set, models []*model.Model) []*arrowio.Column {
	var names []string
	if pool := set.Pooled(); pool != nil {
		names = slices.Concat(pool.Usable, set.Roles.By)
	}
	for _, m := range models {
		names = append(names, m.Name)
		names = append(names, set.Sources(m.Terms.Columns())...)
	}
	var columns []*arrowio.Column
	seen := map[string]bool{}
	for _, name := range names {
		if seen[name] || set.Roles.Design.Describes(name) {
			continue
		}
		seen[name] = true
		if column, err := set.Table.Column(name); err == nil {
			columns = append(columns, column)
		}
	}
	return columns
}

func checkMissingCodes(set *target.Set, column *arrowio.Column, notes *warn.List) {
	name := column.Name()
	if extremes, known := set.Extremes[name]; known && !profile.MayHaveCodes(column, extremes) {
		return
	}
	if codes := profile.MissingCodes(column); len(codes) > 0 {
		notes.Add("possible-missing-code", name,
			"%q has %s, which may stand for no answer but was taken as a real value; if so, list it under missing in a job file",
			name, strings.Join(codes, " and "))
	}
}

func checkLabels(set *target.Set, column *arrowio.Column, notes *warn.List) {
	name := column.Name()
	if twins := profile.Twins(column); twins != "" {
		notes.Add("similar-categories", name, profile.TwinsAdvice, name, twins)
	}
	if t := set.Named(name); set.Roles.IsCategorical(column) || t != nil && t.Request.Family != "" {
		return // The plan says what it is.
	}
	takesAsFactor := func(t *target.Target) bool { return strings.Contains(t.Request.Predictors, "factor("+name+")") }
	if column.FullyLabelled() && profile.Of(column).Distinct > 2 && !slices.ContainsFunc(set.All, takesAsFactor) {
		notes.Add("labelled-codes", name,
			"every value of %q has a label, but it was taken as a quantity; if they are categories, name it in --categorical", name)
	}
}

// checkExtendedMissing is for Stata's and SAS's .a to .z, of which one often means not applicable.
func checkExtendedMissing(set *target.Set, name string, notes *warn.List) {
	if t := set.Named(name); t == nil || t.Universe != nil || !set.Table.Has(arrowio.CodesColumn(name)) {
		return
	}
	if codes, err := set.Table.Column(arrowio.CodesColumn(name)); err == nil && codes.HoldsMissingCodes() {
		notes.Add("extended-missing", name,
			`%q has extended missing values, and all were imputed; if one means not applicable, give it a universe such as '%s != "%s"'`,
			name, codes.Name(), codes.Levels()[0])
	}
}
