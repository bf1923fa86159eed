package impute

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/profile"
	"github.com/mi/mi/internal/suggest"
)

func (s *synthesis) setUpPartial(_ context.Context, m *release.Manifest) (err error) {
	j, notes := s.first, warnings(m.Warnings)
	if err := s.findReplaced(&notes); err != nil {
		return err
	}
	var where *formula.Expr
	if s.plan.Where != "" {
		if where, err = j.parseOnTable(s.plan.Where); err != nil {
			return err
		}
		if uncertain := j.uncertainAmong(where.Columns()); len(uncertain) > 0 {
			notes.add("selection-varies", "", "the rows to replace depend on imputed values of %q, so a row that is protected in one file may be real in another; select by complete columns", uncertain[0].Name)
		}
	}
	switch {
	case s.missing && s.plan.R == 1:
		return j.errorf("it has missing values to impute first, and the rule for that needs r of at least 2")
	case s.missing:
		m.R = cmp.Or(s.plan.R, defaultR)
	case s.plan.R > 1:
		notes.add("one-stage", "", "nothing is missing, so r does not apply and the release has m files")
	}
	m.Warnings, s.build = notes, s.buildPartial
	s.lay = func(completed *arrowio.Table, _ int) (*layout, error) { return s.layPartial(completed, where) }
	return nil
}

// findReplaced adds what is derived from a replaced variable, or asked according to
// one, which would otherwise give it away.
func (s *synthesis) findReplaced(notes *warnings) error {
	j := s.first
	asked := j.targetsAmong(s.plan.Replace)
	var added []string
	for _, name := range j.table.Names() {
		t := j.byName[name]
		if t == nil {
			continue
		}
		follows := slices.ContainsFunc(asked, t.follows)
		if t.derive != nil && !follows && slices.Contains(asked, t) {
			return j.errorf("%q is derived from columns that are kept, so it would come out as it was; replace its inputs", name)
		}
		if follows || slices.Contains(asked, t) {
			s.replaced = append(s.replaced, name)
		}
		if follows && !slices.Contains(asked, t) {
			added = append(added, name)
		}
	}
	if len(added) > 0 {
		notes.add("also-replaced", "", "replaced too, because they are derived from a replaced variable or asked according to one: %s", suggest.List(added))
	}
	return nil
}

func (s *synthesis) layPartial(completed *arrowio.Table, where *formula.Expr) (*layout, error) {
	j, rows := s.first, frame.Sequence(0, completed.Rows())
	if where != nil {
		holds, err := frame.EvalCondition(completed, where)
		if err != nil {
			return nil, err
		}
		if rows = slices.DeleteFunc(rows, func(row int32) bool { return holds[row] != 1 }); len(rows) == 0 {
			return nil, where.Errorf("%s: no row meets this condition, so nothing would be replaced", j.table.Source())
		}
	}
	design := survey.Spec{Weights: j.plan.Design.Weights, Strata: j.plan.Design.Strata, PSU: j.plan.Design.PSU}
	names := slices.DeleteFunc(completed.Names(), func(name string) bool {
		return j.isFlag(name) || j.plan.Design.Describes(name) && !design.Describes(name)
	})
	table, err := doubled(completed, names, rows, len(rows), func(column *arrowio.Column) []float64 {
		if slices.Contains(s.replaced, column.Name()) {
			return nil
		}
		return frame.Gather(column.Values(), rows)
	})
	if err != nil {
		return nil, err
	}
	// The copies have no weight, so that only the originals are fitted to.
	second := &job{table: table, weights: append(frame.Gather(j.weights, rows), make([]float64, len(rows))...)}
	second.plan.Design = design
	second.plan.Exclude = slices.DeleteFunc(slices.Concat(j.plan.Exclude, j.unusable(names)), second.lacks)
	return &layout{job: second, rows: rows}, nil
}

// unusable lists the identifiers and free text, which would not look like it once doubled.
func (j *job) unusable(names []string) []string {
	named := j.plan.Design.Columns()
	for _, t := range j.targets {
		named = append(append(named, t.Name), reads(t.written, t.universe, t.derive)...)
	}
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		column, err := j.table.Column(name)
		return err != nil || slices.Contains(named, name) || profile.Of(column).Unusable() == profile.Usable
	})
}

func (s *synthesis) buildPartial(l *layout, drawn *arrowio.Table) (*arrowio.Table, error) {
	var columns []*arrowio.Column
	for _, name := range s.replaced {
		synthetic, errDrawn := drawn.Column(name)
		column, errColumn := l.completed.Column(name)
		flag, errFlag := l.completed.Column(release.FlagColumn(name))
		if err := cmp.Or(errDrawn, errColumn, errFlag); err != nil {
			return nil, err
		}
		values, flags := slices.Clone(column.Values()), slices.Clone(flag.Values())
		for i, row := range l.rows {
			if values[row], flags[row] = synthetic.Values()[len(l.rows)+i], 1; math.IsNaN(values[row]) {
				flags[row] = 0
			}
		}
		columns = append(columns, column.WithValues(values).Pruned(), flag.WithValues(flags))
	}
	return l.completed.With(columns...)
}
