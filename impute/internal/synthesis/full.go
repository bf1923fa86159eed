package synthesis

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/impute/internal/warn"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/base/rng"
	"github.com/mi/mi/internal/base/suggest"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/profile"
)

// Units says whom a full release describes.
type Units struct {
	// Rows is the size of each sample; zero means that of the original.
	Rows int
	// Frame, if set, is the population from which they are drawn.
	Frame *arrowio.Table
	Seed  uint64
}

// full draws every variable for new units.
type full struct {
	Units
	design *survey.Design
	spec   survey.Spec
	// replaced is drawn and framed taken from the frame. Of the latter, kept is released.
	replaced, framed, kept []string
}

// NewFull returns the method, and makes the first stage's manifest that of the new units.
func NewFull(set *target.Set, design *survey.Design, units Units, m *release.Manifest) (Method, error) {
	units.Rows = cmp.Or(units.Rows, design.WeightedRows())
	f := &full{Units: units, design: design, spec: set.Roles.Design}
	dropped, err := f.sortColumns(set)
	if err != nil {
		return nil, err
	}
	for _, name := range set.ConstrainedColumns() {
		if !f.releases(name) {
			return nil, target.Error(set.Table, fault.ConflictingOptions, "constraints",
				"a constraint reads %q, which a full release leaves out; drop the constraint", name)
		}
	}
	if len(f.replaced) == 0 {
		return nil, target.DataError(set.Table, "no column is left to synthesize; check what is excluded, and what the frame has")
	}
	if f.Frame != nil {
		if err := checkFrame(f.Frame, f.framed, f.Rows); err != nil {
			return nil, err
		}
	}
	notes := warn.List(m.Warnings).Without("unused-column", "nothing-observed")
	if len(dropped) > 0 {
		notes.Add("unused-column", "", "left out of the release, as identifiers, free text, of an unused type or empty: %s", suggest.List(dropped))
	}
	m.Warnings = notes
	m.OriginalIncomplete = set.Uncertain()
	f.describe(m)
	return f, nil
}

// sortColumns decides where each column comes from, and returns those that cannot be modelled.
func (f *full) sortColumns(set *target.Set) (dropped []string, err error) {
	for _, name := range set.Table.Names() {
		column, err := set.Table.Column(name)
		if err != nil {
			return nil, err
		}
		counts := profile.Of(column)
		inFrame := f.Frame != nil && f.Frame.Has(name)
		switch {
		case set.IsFlag(name) || slices.Contains(set.Roles.Exclude, name):
		case name == f.spec.Strata && inFrame:
			f.framed = append(f.framed, name)
		case f.spec.Describes(name):
		case set.Named(name) == nil && (counts.Unusable() != profile.Usable || counts.Distinct == 0):
			dropped = append(dropped, name)
		case inFrame:
			f.framed = append(f.framed, name)
			f.kept = append(f.kept, name)
		default:
			f.replaced = append(f.replaced, name)
		}
	}
	return dropped, nil
}

func (f *full) describe(m *release.Manifest) {
	m.Rows = f.Rows
	m.SizeRatio = float64(f.Rows) / float64(f.design.WeightedRows())
	m.Design = survey.Spec{} // Each file is a simple random sample.
	if f.spec.Given() {
		m.OriginalDF = cmp.Or(f.spec.DF, f.design.DF())
	}
	m.Categorical = slices.DeleteFunc(slices.Clone(m.Categorical), func(name string) bool { return !f.releases(name) })
	m.Variables = nil
	for _, name := range f.kept {
		m.Variables = append(m.Variables, release.Variable{Name: name, Family: "frame", Imputed: f.Rows})
	}
}

func (f *full) releases(name string) bool {
	return slices.Contains(f.replaced, name) || slices.Contains(f.kept, name)
}

func (f *full) Replaced() []string { return f.replaced }

// LayOut rebuilds a population, under a design, by weighting a bootstrap sample of the PSUs, after
// Dong, Elliott and Raghunathan (2014). That stands for the draw of the parameters.
func (f *full) LayOut(completed *arrowio.Table, nest int) (Layout, error) {
	r := rng.New(f.Seed, rng.Bootstrap, nest)
	var units []int32
	if f.Frame != nil {
		units = sampleUnits(f.Frame.Rows(), f.Rows, r)
	}
	rows := frame.Sequence(0, completed.Rows())
	names := slices.DeleteFunc(completed.Names(), func(name string) bool {
		return !slices.Contains(f.replaced, name) && !slices.Contains(f.framed, name)
	})
	table, err := doubled(completed, names, rows, f.Rows, func(column *arrowio.Column) ([]float64, error) {
		if !slices.Contains(f.framed, column.Name()) {
			return nil, nil
		}
		return fromFrame(f.Frame, column, units)
	})
	if err != nil {
		return Layout{}, err
	}
	blanks := make([]float64, f.Rows)
	layout := Layout{Table: table, Rows: rows, Weights: slices.Concat(f.design.Weights(), blanks)}
	if f.spec.Given() {
		layout.Resample = slices.Concat(f.design.Bootstrap(r), blanks)
		floats.Mul(layout.Resample, layout.Weights)
	}
	if table.Has(f.spec.Strata) {
		layout.Design.Strata = f.spec.Strata
	}
	return layout, nil
}

func (f *full) Assemble(layout Layout, drawn *arrowio.Table) (*arrowio.Table, error) {
	var columns []*arrowio.Column
	for _, name := range drawn.Names() {
		if !f.releases(name) {
			continue
		}
		column, err := drawn.Column(name)
		if err != nil {
			return nil, err
		}
		columns = append(columns, column.WithValues(column.Values()[len(layout.Rows):]).Pruned())
	}
	return arrowio.NewTable(columns...)
}
