package holdout

import (
	"slices"

	"github.com/mi/mi/impute"
	"github.com/mi/mi/internal/formula"
)

// rules is what the plans say of the columns, apart from their models. Where there are two plans, both hold.
type rules struct {
	plans []impute.Plan
	// entries are the variables of all the plans.
	entries []impute.Variable
}

func rulesOf(plans []impute.Plan) rules {
	r := rules{plans: plans}
	for _, plan := range plans {
		r.entries = append(r.entries, plan.Variables...)
	}
	return r
}

func (r rules) anyPlan(test func(impute.Plan) bool) bool { return slices.ContainsFunc(r.plans, test) }

func (r rules) anyEntry(test func(impute.Variable) bool) bool {
	return slices.ContainsFunc(r.entries, test)
}

func (r rules) named(name string) bool {
	return r.anyEntry(func(v impute.Variable) bool { return v.Name == name })
}

func (r rules) derived(name string) bool {
	return r.anyEntry(func(v impute.Variable) bool { return v.Name == name && v.Derive != "" })
}

func (r rules) categorical(name string) bool {
	return r.anyPlan(func(p impute.Plan) bool { return slices.Contains(p.Categorical, name) })
}

// role says why a column's cells cannot be hidden in their own right, or is empty.
func (r rules) role(name string) string {
	reads := func(source string) bool { return source == name || slices.Contains(formula.ColumnsIn(source), name) }
	switch {
	case r.anyPlan(func(p impute.Plan) bool { return p.Design.Describes(name) }):
		return "it is part of the design"
	case r.anyPlan(func(p impute.Plan) bool { return slices.Contains(p.Cluster, name) || p.Time == name }):
		return "it places each row in its cluster"
	case r.anyPlan(func(p impute.Plan) bool { return slices.Contains(p.By, name) }):
		return "it defines the groups to impute within"
	case r.anyPlan(func(p impute.Plan) bool { return slices.Contains(p.Exclude, name) }):
		return "it is excluded"
	case r.derived(name):
		return "it is derived"
	case r.anyPlan(func(p impute.Plan) bool { return slices.ContainsFunc(p.Constraints, reads) }):
		return "a constraint could give its cells away"
	case r.anyEntry(func(v impute.Variable) bool { return reads(v.Variance) }):
		return "a variance function needs it complete"
	case !r.named(name) && r.anyEntry(func(v impute.Variable) bool { return reads(v.Lower) || reads(v.Upper) }):
		return "it is a bound"
	}
	return ""
}

// gates lists the columns that a variable's universe or derivation reads, at any remove.
func (r rules) gates(name string) []string {
	found := []string{name}
	for i := 0; i < len(found); i++ {
		for _, v := range r.entries {
			if v.Name != found[i] {
				continue
			}
			for _, gate := range formula.ColumnsIn(v.Universe, v.Derive) {
				if !slices.Contains(found, gate) {
					found = append(found, gate)
				}
			}
		}
	}
	return found[1:]
}
