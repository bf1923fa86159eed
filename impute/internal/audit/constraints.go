package audit

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/internal/model"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/impute/internal/warn"
	"github.com/mi/mi/internal/profile"
	"github.com/mi/mi/internal/sampler"
)

// UndeclaredConstraints warns of rules that the observed rows all obey, and that the draws of default models break.
func UndeclaredConstraints(set *target.Set, completed *arrowio.Table, notes *warn.List) error {
	const mostShown = 3
	isDefault := func(t *target.Target) bool { return t.Modelled() && t.Written == nil }
	if set.Roles.Linear || set.Pooled() == nil || !slices.ContainsFunc(set.All, isDefault) {
		return nil
	}
	rules, err := profile.FindRules(set.Table, set.Pooled().Usable)
	if err != nil {
		return err
	}
	var found []string
	for _, rule := range rules {
		if len(found) == mostShown || !slices.ContainsFunc(set.Among(rule.Columns), isDefault) {
			continue
		}
		broken, err := rule.Broken(completed)
		if err != nil {
			return err
		}
		if broken > 0 {
			found = append(found, fmt.Sprintf("'%s' in %d row(s)", rule.Text, broken))
		}
	}
	if found != nil {
		notes.Add("possible-constraint", "",
			"the first imputation breaks %s, which the observed rows all obey; state what is a rule with --constraint",
			strings.Join(found, ", "))
	}
	return nil
}

// Revealed warns of the cells to synthesize that the constraints would give their real values again,
// and refuses a variable of which that leaves next to nothing synthetic.
func Revealed(set *target.Set, notes *warn.List) error {
	const mostShare = 0.9
	for _, c := range set.Constraints {
		for _, t := range c.Members {
			count, rules, err := c.Forced(t)
			switch {
			case err != nil:
				return err
			case float64(count) > mostShare*float64(len(t.Open)):
				return target.Error(set.Table, fault.ConflictingOptions, "constraints",
					"%q follows from the columns that are kept, by %s, so it would come out as it was in %d of %d rows; "+
						"replace another column of that rule too", t.Name, rules, count, len(t.Open))
			case count > 0:
				notes.Add("constraint-reveals", t.Name,
					"%q follows from the columns that are kept, by %s, in %d of %d rows, so those cells are flagged as "+
						"synthetic but hold their real values, or nearly; replace the rule's other columns too",
					t.Name, rules, count, len(t.Open))
			}
		}
	}
	return nil
}

// Constrained warns if a variable's model, more than rarely, could not reach what its constraints allow.
// In synthesis it also checks the variants, which do the drawing in place of the main model.
func Constrained(m *model.Model, cells *target.Cells, variantFits [][]sampler.Summary, synthetic bool, notes *warn.List) {
	const rareShare, rareCount = 0.01, 2
	if m.Constraints == nil {
		return
	}
	count := 0
	for _, unreached := range cells.Unreached {
		if unreached {
			count++
		}
	}
	if count > rareCount && float64(count) > rareShare*float64(len(m.Open)) {
		notes.Add("constraint-unreached", m.Name,
			"in %d of the %d cells of %q that one file fills, its model could not reach a value that meets %s, so a nearby "+
				"one was taken and standard errors may be too small; check the rule, or use a family that can, such as normal",
			count, len(m.Open), m.Name, m.Constraints)
	}
	if !synthetic {
		return
	}
	for k, fits := range variantFits {
		var found warn.List
		Fits(m.Variants[k].Model, fits, synthetic, &found)
		for _, w := range found {
			if w.Code == "determined" {
				notes.Add(w.Code, w.Variable, "%s", w.Message)
			}
		}
	}
}

// constraintsExplain reports whether a model's perfect fit gives nothing away: either variants draw in
// its place, or the variable is deduced. Revealed tells whether it is deduced from real values.
func constraintsExplain(m *model.Model) bool {
	return m.Constraints != nil && (len(m.Variants) > 0 || m.Constraints.Deduces(m.Target))
}
