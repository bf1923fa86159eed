package audit

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/impute/internal/warn"
	"github.com/mi/mi/internal/profile"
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
