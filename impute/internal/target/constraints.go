package target

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/internal/warn"
	"github.com/mi/mi/internal/edits"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// parseConstraints reads the rules, split at each &, and makes targets of the incomplete columns in them.
func (s *Set) parseConstraints(sources []string) error {
	for _, source := range sources {
		e, err := formula.Parse(source)
		if err != nil {
			return err
		}
		if _, err := frame.EvalCondition(s.Table, e); err != nil {
			return err
		}
		for _, name := range e.Columns() {
			if err := s.addConstrained(name); err != nil {
				return e.Locate(err)
			}
		}
		s.rules = append(s.rules, conjuncts(e)...)
	}
	return nil
}

func (s *Set) addConstrained(name string) error {
	column, err := s.Table.Column(name)
	if err != nil || s.byName[name] != nil {
		return err
	}
	row := FirstMissing(column)
	switch {
	case row < 0:
		return nil
	case slices.Contains(s.Roles.Exclude, name) || s.Roles.Design.Describes(name):
		return Error(s.Table, fault.ConflictingOptions, "constraints",
			"a constraint reads %q, which is missing in row %d and is excluded or part of the design; impute it, or drop the constraint",
			name, row+1)
	}
	return s.add(Request{Name: name}, nil)
}

// ConstrainedColumns lists the columns that the constraints read.
func (s *Set) ConstrainedColumns() []string { return Reads(s.rules...) }

// BalancedColumns lists those that are in an equality with others.
func (s *Set) BalancedColumns() []string {
	var names []string
	for _, c := range s.Constraints {
		names = append(names, c.system.Balanced()...)
	}
	return names
}

// tieConstraints compiles the rules, and checks every row against them.
func (s *Set) tieConstraints(notes *warn.List) error {
	if s.rules == nil {
		return nil
	}
	order := s.AfterRules(s.narrowestFirst())
	var broken []string
	for _, rules := range s.linkedRules() {
		c, err := s.newConstraints(rules, order)
		if err != nil {
			return err
		}
		s.Constraints = append(s.Constraints, c)
		found, err := c.checkObserved(s.Table)
		if err != nil {
			return err
		}
		broken = append(broken, found...)
	}
	if broken != nil {
		notes.Add("constraint-broken", "",
			"observed values break %s; they were kept, so check them and the constraints", strings.Join(broken, ", and "))
	}
	return nil
}

// narrowestFirst orders the targets so that what is deduced from a sum is its widest term, usually
// the total, which best absorbs the others' errors. Whole numbers come first, since a fraction
// can make up for them, but not they for it.
func (s *Set) narrowestFirst() []*Target {
	spreads := map[*Target]float64{}
	for _, t := range s.UncertainAmong(Reads(s.rules...)) {
		if !s.Roles.IsCategorical(t.Column) && len(t.Observed) > 1 {
			spreads[t] = stat.StdDev(frame.Gather(t.Column.Values(), t.Observed), nil)
		}
	}
	class := func(t *Target) int {
		if t.Column.Type() == arrowio.Float {
			return 1
		}
		return 0
	}
	return slices.SortedStableFunc(slices.Values(s.All), func(a, b *Target) int {
		return cmp.Or(class(a)-class(b), cmp.Compare(spreads[a], spreads[b]))
	})
}

// linkedRules divides the rules into groups that share no imputed variable.
func (s *Set) linkedRules() [][]*formula.Expr {
	var groups [][]*formula.Expr
	for _, rule := range s.rules {
		var linked []*formula.Expr
		groups = slices.DeleteFunc(groups, func(group []*formula.Expr) bool {
			read := Reads(group...)
			shares := slices.ContainsFunc(s.UncertainAmong(rule.Columns()), func(t *Target) bool { return slices.Contains(read, t.Name) })
			if shares {
				linked = append(linked, group...)
			}
			return shares
		})
		groups = append(groups, append(linked, rule))
	}
	return groups
}

func (s *Set) newConstraints(rules []*formula.Expr, order []*Target) (*Constraints, error) {
	c := &Constraints{observed: s.Table}
	read := Reads(rules...)
	for _, t := range order {
		if !t.Uncertain() || !slices.Contains(read, t.Name) {
			continue
		}
		if err := s.checkConstrainable(t); err != nil {
			return nil, err
		}
		bounds, err := t.BoundsOn(s.Table)
		if err != nil {
			return nil, err
		}
		t.Constraints = c
		c.Members = append(c.Members, t)
		c.names = append(c.names, t.Name)
		c.bounds = append(c.bounds, bounds)
	}
	demands := s.demandsWithin(c.Members)
	for _, d := range demands {
		read = append(read, d.condition.Columns()...)
	}
	for _, name := range read {
		if !slices.Contains(c.names, name) {
			c.names = append(c.names, name)
		}
	}
	columns, err := c.columnsIn(s.Table)
	if err != nil {
		return nil, err
	}
	if c.system, err = edits.Compile(rules, columns, s.Roles.Categorical); err != nil {
		return nil, err
	}
	for _, d := range demands {
		if c.system.AddDemand(d.condition) {
			c.demands = append(c.demands, d)
		}
	}
	return c, nil
}

// demandsWithin returns the demands on some members that read no other imputed variable. They are solved
// with the rules, since a gate that is deduced from the earlier members cannot be redrawn to meet them.
func (s *Set) demandsWithin(members []*Target) []demand {
	isOutside := func(t *Target) bool { return !slices.Contains(members, t) }
	var demands []demand
	for _, t := range members {
		if t.Demands == nil {
			continue
		}
		for _, d := range t.Demands.conditions {
			if !slices.ContainsFunc(s.UncertainAmong(d.condition.Columns()), isOutside) {
				demands = append(demands, d)
			}
		}
	}
	return demands
}

// checkConstrainable refuses a variable whose possible values cannot be known before the chain runs.
func (s *Set) checkConstrainable(t *Target) error {
	var why string
	switch {
	case t.Derive != nil:
		why = "is derived from imputed values; write the constraint in its inputs"
	case t.Sharing != nil:
		why = fmt.Sprintf("is drawn once for each %q, while constraints are met row by row; give it bounds instead", t.Sharing.Name())
	case s.Panel != nil:
		why = "is drawn in the order of a panel's time, which constraints cannot follow; give it bounds or derive it instead"
	case t.Floating:
		why = "has a universe that depends on imputed values; drop the universe, and say by a constraint what it is outside it"
	case len(s.UncertainAmong(t.BoundColumns())) > 0:
		why = "has a bound that depends on imputed values; write that bound as a constraint too"
	default:
		return nil
	}
	return Error(s.Table, fault.Unsupported, "constraints", "%q is in a constraint, but %s", t.Name, why)
}

// checkObserved describes the rules that observed values break, and fails at a row that cannot be completed.
func (c *Constraints) checkObserved(table *arrowio.Table) (broken []string, err error) {
	rows, err := c.On(table)
	if err != nil {
		return nil, err
	}
	counts, firsts := make([]int, len(c.system.Rules)), make([]int32, len(c.system.Rules))
	for row := range int32(table.Rows()) {
		record := rows.at(row)
		for _, i := range c.system.Broken(record) {
			counts[i]++
			firsts[i] = cmp.Or(firsts[i], row+1)
		}
		if !slices.Contains(record.Open, true) {
			continue
		}
		if conflict, gaveUp := c.system.Conflict(record); gaveUp {
			return nil, Error(table, fault.InvalidData, "constraints",
				"row %d: a long search found no values that meet %s; correct the row, or simplify the constraints", row+1, c.quote(conflict))
		} else if conflict != nil {
			err := Error(table, fault.InvalidData, "constraints",
				"row %d cannot be completed: no values that its columns and bounds allow meet %s; "+
					"correct the row, or make more of it missing", row+1, c.quote(conflict))
			return nil, &ConflictError{Row: row, Rules: c.quote(conflict), err: err}
		}
	}
	for i, count := range counts {
		if count > 0 {
			broken = append(broken, fmt.Sprintf("%s in %d row(s), the first being row %d", c.system.Rules[i], count, firsts[i]))
		}
	}
	return broken, nil
}

// ConflictError is a row that cannot be completed. Synthesis words it anew, since its rows are copies.
type ConflictError struct {
	Row   int32
	Rules string
	err   error
}

func (e *ConflictError) Error() string { return e.err.Error() }

func (e *ConflictError) Unwrap() error { return e.err }

// Constraints are edit rules that are linked by the imputed variables that they read.
type Constraints struct {
	// Members are those variables, in the order in which they are drawn.
	Members []*Target

	system   *edits.System
	names    []string // of the members, and then of the other columns
	bounds   []Bounds // of the members
	demands  []demand
	observed *arrowio.Table
}

// String lists the rules.
func (c *Constraints) String() string { return c.quote(nil) }

// quote lists some of the rules, or all if none is named.
func (c *Constraints) quote(rules []int) string {
	var texts []string
	for i, rule := range c.system.Rules {
		if len(rules) == 0 || slices.Contains(rules, i) {
			texts = append(texts, rule.String())
		}
	}
	return strings.Join(texts, " and ")
}

// drawnBefore returns the members of its constraints that come before a target.
func (t *Target) drawnBefore() []*Target {
	if t.Constraints == nil {
		return nil
	}
	return slices.Clip(t.Constraints.Members[:slices.Index(t.Constraints.Members, t)])
}

// DrawnAfter returns the members of its constraints that come after a target.
func (t *Target) DrawnAfter() []*Target {
	if t.Constraints == nil {
		return nil
	}
	return t.Constraints.Members[len(t.drawnBefore())+1:]
}

// withMembersTogether moves the members of each set of constraints to where the first of them is.
func withMembersTogether(targets []*Target) []*Target {
	var moved []*Target
	for _, t := range targets {
		switch {
		case t.Constraints == nil:
			moved = append(moved, t)
		case !slices.Contains(moved, t):
			moved = append(moved, t.Constraints.Members...)
		}
	}
	return moved
}
