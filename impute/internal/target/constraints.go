package target

import (
	"cmp"
	"fmt"
	"math"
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
	c := new(Constraints)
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
	for _, name := range read {
		if !slices.Contains(c.names, name) {
			c.names = append(c.names, name)
		}
	}
	columns, err := c.columnsIn(s.Table)
	if err != nil {
		return nil, err
	}
	c.system, err = edits.Compile(rules, columns, s.Roles.Categorical)
	return c, err
}

// checkConstrainable refuses a variable whose possible values cannot be known before the chain runs.
func (s *Set) checkConstrainable(t *Target) error {
	var why string
	switch {
	case t.Derive != nil:
		why = "is derived from imputed values; write the constraint in its inputs"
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
			return nil, Error(table, fault.InvalidData, "constraints",
				"row %d cannot be completed: no values that its columns and bounds allow meet %s; correct the row, or make more of it missing",
				row+1, c.quote(conflict))
		}
	}
	for i, count := range counts {
		if count > 0 {
			broken = append(broken, fmt.Sprintf("%s in %d row(s), the first being row %d", c.system.Rules[i], count, firsts[i]))
		}
	}
	return broken, nil
}

// Constraints are edit rules that are linked by the imputed variables that they read.
type Constraints struct {
	// Members are those variables, in the order in which they are drawn.
	Members []*Target

	system *edits.System
	names  []string // of the members, and then of the other columns
	bounds []Bounds // of the members
}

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

func (c *Constraints) columnsIn(table *arrowio.Table) (columns []*arrowio.Column, err error) {
	columns = make([]*arrowio.Column, len(c.names))
	for j, name := range c.names {
		if columns[j], err = table.Column(name); err != nil {
			return nil, err
		}
	}
	return columns, nil
}

// ConstrainedRows is a table as some constraints see it. It is not safe for concurrent use.
type ConstrainedRows struct {
	*Constraints
	table   *arrowio.Table
	columns []*arrowio.Column
	record  edits.Row
}

// On returns a view of a table's current values.
func (c *Constraints) On(table *arrowio.Table) (*ConstrainedRows, error) {
	n := len(c.names)
	record := edits.Row{Values: make([]float64, n), Open: make([]bool, n), Lower: make([]float64, n), Upper: make([]float64, n)}
	columns, err := c.columnsIn(table)
	return &ConstrainedRows{Constraints: c, table: table, columns: columns, record: record}, err
}

// at returns a row, which is good until the next call.
func (r *ConstrainedRows) at(row int32) edits.Row {
	for j, column := range r.columns {
		r.record.Values[j] = column.Values()[row]
	}
	for j, t := range r.Members {
		lower, upper := r.bounds[j].At(row)
		least, greatest := math.Inf(-1), math.Inf(1)
		if t.Column.Type() == arrowio.Integer || t.Column.Type() == arrowio.Float {
			least, greatest = t.Column.StorageRange()
		}
		r.record.Open[j] = t.IsUnknown(row)
		r.record.Lower[j] = max(t.Column.Narrow(lower), unlessVast(least))
		r.record.Upper[j] = min(t.Column.Narrow(upper), unlessVast(greatest))
	}
	return r.record
}

// unlessVast takes the limit of a 64-bit type for none, since sums with it would lose every digit.
func unlessVast(limit float64) float64 {
	if math.Abs(limit) > 1e15 {
		return limit * math.Inf(1)
	}
	return limit
}

// Draw returns a member's value in a row, such that the later members can still meet the rules.
func (r *ConstrainedRows) Draw(t *Target, row int32, propose edits.Proposal) (float64, error) {
	value, ok := r.system.Draw(r.at(row), slices.Index(r.Members, t), propose)
	if !ok {
		return 0, Error(r.table, fault.InvalidData, "constraints",
			"row %d: no value of %q was found that meets %s; simplify the constraints", row+1, t.Name, r.quote(nil))
	}
	return value, nil
}

// VerifyConstraints returns an error if an imputed value breaks a rule in a completed table.
func (s *Set) VerifyConstraints(completed *arrowio.Table) error {
	for _, c := range s.Constraints {
		rows, err := c.On(completed)
		if err != nil {
			return err
		}
		for row := range int32(completed.Rows()) {
			if !AnyUnknown(c.Members, row) {
				continue
			}
			if unmet := c.system.Unmet(rows.at(row)); len(unmet) > 0 {
				return Error(completed, fault.InvalidData, "constraints",
					"row %d: the imputed values break %s; simplify the constraints", row+1, c.quote(unmet))
			}
		}
	}
	return nil
}

// CheckNotDeduced refuses to synthesize a variable that the constraints would give its real values again.
func (s *Set) CheckNotDeduced() error {
	const enoughRows, mostShare = 500, 0.9
	for _, c := range s.Constraints {
		rows, err := c.On(s.Table)
		if err != nil {
			return err
		}
		for j, t := range c.Members {
			sample := frame.Thinned(t.Open, enoughRows)
			free := slices.DeleteFunc(slices.Clone(sample), func(row int32) bool { return c.system.Forced(rows.at(row), j) })
			if float64(len(sample)-len(free)) > mostShare*float64(len(sample)) {
				return Error(s.Table, fault.ConflictingOptions, "constraints",
					"%q follows from the columns that are kept, by %s, so it would come out as it was; replace another of them too",
					t.Name, c.quote(nil))
			}
		}
	}
	return nil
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
