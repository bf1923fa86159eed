package synthesis

import (
	"cmp"
	"math"
	"slices"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/impute/internal/warn"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/base/suggest"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/profile"
)

// Cells says what a partial release replaces.
type Cells struct {
	Replace []string
	Where   string
	// R is the number of syntheses of each imputation, if any value is missing; zero means DefaultR.
	R, DefaultR int
}

// partial replaces some variables in some rows, from models of those rows alone.
type partial struct {
	set      *target.Set
	weights  []float64
	replaced []string
	where    *formula.Expr // nil for every row
}

// NewPartial returns the method, and adds to the first stage's manifest what it changes.
func NewPartial(set *target.Set, weights []float64, cells Cells, m *release.Manifest) (_ Method, err error) {
	p := &partial{set: set, weights: weights}
	notes := warn.List(m.Warnings)
	if p.replaced, err = withFollowers(set, cells.Replace, &notes); err != nil {
		return nil, err
	}
	if p.where, err = target.ParseOn(set.Table, cells.Where); err != nil {
		return nil, err
	}
	if uncertain := set.UncertainAmong(target.Reads(p.where)); len(uncertain) > 0 {
		notes.Add("selection-varies", "",
			"the rows to replace depend on imputed values of %q, so a row that is protected in one file may be real in another; "+
				"select by complete columns", uncertain[0].Name)
	}
	switch {
	case set.Uncertain() && cells.R == 1:
		return nil, target.Error(set.Table, fault.InvalidOption, "r",
			"it has missing values to impute first, and the rule for that needs r of at least 2")
	case set.Uncertain():
		m.R = cmp.Or(cells.R, cells.DefaultR)
	case cells.R > 1:
		notes.Add("one-stage", "", "nothing is missing, so r does not apply and the release has m files")
	}
	m.Where = cells.Where
	m.Warnings = notes
	return p, nil
}

// withFollowers adds what is derived from a replaced variable, or asked according to one, which
// would otherwise give it away.
func withFollowers(set *target.Set, replace []string, notes *warn.List) ([]string, error) {
	asked := set.Among(replace)
	var replaced, added []string
	for _, t := range set.Among(set.Table.Names()) {
		isAsked, follows := slices.Contains(asked, t), slices.ContainsFunc(asked, t.Follows)
		if isAsked && t.Derive != nil && !follows {
			return nil, target.Error(set.Table, fault.InvalidOption, "replace",
				"%q is derived from columns that are kept, so it would come out as it was; replace its inputs", t.Name)
		}
		if isAsked || follows {
			replaced = append(replaced, t.Name)
		}
		if follows && !isAsked {
			added = append(added, t.Name)
		}
	}
	if len(added) > 0 {
		notes.Add("also-replaced", "",
			"replaced too, because they are derived from a replaced variable or asked according to one: %s", suggest.List(added))
	}
	return replaced, nil
}

func (p *partial) Replaced() []string { return p.replaced }

func (p *partial) LayOut(completed *arrowio.Table, _ int) (Layout, error) {
	rows, err := p.selectRows(completed)
	if err != nil {
		return Layout{}, err
	}
	whole := p.set.Roles.Design
	design := survey.Spec{Weights: whole.Weights, Strata: whole.Strata, PSU: whole.PSU, SSU: whole.SSU}
	names := slices.DeleteFunc(completed.Names(), func(name string) bool {
		return p.set.IsFlag(name) || whole.Describes(name) && !design.Describes(name)
	})
	table, err := doubled(completed, names, rows, len(rows), func(column *arrowio.Column) ([]float64, error) {
		if slices.Contains(p.replaced, column.Name()) {
			return nil, nil
		}
		return frame.Gather(column.Values(), rows), nil
	})
	if err == nil {
		table, err = withNewClusters(table, p.set, rows)
	}
	if err != nil {
		return Layout{}, err
	}
	exclude := slices.Concat(p.set.Roles.Exclude, p.unusable(names))
	return Layout{
		Table:     table,
		Rows:      rows,
		Weights:   append(frame.Gather(p.weights, rows), make([]float64, len(rows))...),
		Design:    design,
		Exclude:   slices.DeleteFunc(exclude, func(name string) bool { return !table.Has(name) }),
		completed: completed,
	}, nil
}

func (p *partial) selectRows(completed *arrowio.Table) ([]int32, error) {
	rows := frame.Sequence(0, completed.Rows())
	if p.where == nil {
		return rows, nil
	}
	holds, err := frame.EvalCondition(completed, p.where)
	if err != nil {
		return nil, err
	}
	rows = slices.DeleteFunc(rows, func(row int32) bool { return holds[row] != 1 })
	if len(rows) == 0 {
		return nil, p.where.Errorf("%w", target.Error(p.set.Table, fault.InvalidOption, "where",
			"no row meets this condition, so nothing would be replaced"))
	}
	return rows, p.checkWholeClusters(rows)
}

// unusable lists the identifiers and free text, which would not look like it once doubled.
func (p *partial) unusable(names []string) []string {
	named := slices.Concat(p.set.Roles.Design.Columns(), p.set.Roles.Cluster, []string{p.set.Roles.Time})
	named = append(named, p.set.ConstrainedColumns()...)
	for _, t := range p.set.All {
		named = slices.Concat(named, []string{t.Name}, t.ClusterColumns(), p.set.Sources(target.Reads(t.Written, t.Universe, t.Derive)))
	}
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		column, err := p.set.Table.Column(name)
		return err != nil || slices.Contains(named, name) || profile.Of(column).Unusable() == profile.Usable
	})
}

func (p *partial) Assemble(layout Layout, drawn *arrowio.Table) (*arrowio.Table, error) {
	var columns []*arrowio.Column
	for _, name := range p.replaced {
		synthetic, errDrawn := drawn.Column(name)
		column, errColumn := layout.completed.Column(name)
		flag, errFlag := layout.completed.Column(release.FlagColumn(name))
		if err := cmp.Or(errDrawn, errColumn, errFlag); err != nil {
			return nil, err
		}
		values, flags := slices.Clone(column.Values()), slices.Clone(flag.Values())
		copies := synthetic.Values()[len(layout.Rows):]
		for i, row := range layout.Rows {
			values[row] = copies[i]
			flags[row] = 1
			if math.IsNaN(copies[i]) { // It no longer applies.
				flags[row] = 0
			}
		}
		columns = append(columns, column.WithValues(values).Pruned(), flag.WithValues(flags))
	}
	return layout.completed.With(columns...)
}
