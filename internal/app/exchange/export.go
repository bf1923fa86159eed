package exchange

import (
	"context"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/base/memory"
	"github.com/mi/mi/internal/kind"
)

// Layout is another program's way of stacking imputations.
type Layout string

// The layouts. All but SAS's start with the incomplete data as imputation 0.
const (
	Mice  Layout = "mice"
	Stata Layout = "stata"
	SAS   Layout = "sas"
	SPSS  Layout = "spss"
)

// Layouts lists the layouts.
func Layouts() []Layout { return []Layout{Mice, Stata, SAS, SPSS} }

var layoutColumns = map[Layout]struct{ imputation, id, nest string }{
	Mice:  {".imp", ".id", ".nest"},
	Stata: {"_mi_m", "_mi_id", "_mi_nest"},
	SAS:   {"_Imputation_", "_Id_", "_Nest_"},
	SPSS:  {"Imputation_", "Id_", "Nest_"},
}

// Missing is how the layout's program reads a null in a text file.
func (l Layout) Missing() string {
	if l == Mice {
		return "NA"
	}
	return ""
}

// Export gives a function the stacked tables of a release, with any scores beside them.
func Export(ctx context.Context, source *release.Release, layout Layout, scores *Scores, save func(*arrowio.Table) error) error {
	m := source.Manifest
	if kind.Of(m.Kind).Means {
		return fault.New(fault.Unsupported, "",
			"a mean release has no imputations to stack; "+
				"its one data file is ready to read, and only mi analyze gives it right standard errors")
	}
	var blocks []*arrowio.Table
	for number := 1; number <= m.Tables(); number++ {
		table, err := source.Table(ctx, number)
		if err != nil {
			return err
		}
		defer table.Close()
		if err := memory.Require(16*float64(m.Rows)*float64(m.Tables()*len(table.Names())), "stacking the imputations", "read the release's files one by one instead"); err != nil {
			return err
		}
		if scores != nil {
			if table, err = scores.beside(ctx, table); err != nil {
				return err
			}
		}
		if number == 1 && layout != SAS {
			original, err := m.Unfilled(table)
			if err == nil && layout == Stata {
				original, err = softened(original, table, m.Variables)
			}
			if err == nil && scores != nil {
				original, err = scores.blanked(original)
			}
			if err != nil {
				return err
			}
			blocks = append(blocks, original)
		}
		blocks = append(blocks, table)
	}
	stacked, err := arrowio.Stack(blocks...)
	if err == nil {
		stacked, err = layout.label(stacked, m)
	}
	if err != nil {
		return err
	}
	return save(stacked)
}

// label puts the layout's columns first. Where there is a block 0 it replaces the flags.
func (l Layout) label(stacked *arrowio.Table, m release.Manifest) (*arrowio.Table, error) {
	numbers, ids, nests := make([]float64, stacked.Rows()), make([]float64, stacked.Rows()), make([]float64, stacked.Rows())
	first := m.Tables() + 1 - stacked.Rows()/max(m.Rows, 1)
	for row := range numbers {
		number := first + row/m.Rows
		numbers[row], ids[row], nests[row] = float64(number), float64(row%m.Rows+1), float64((number+m.R-1)/m.R)
	}
	names := layoutColumns[l]
	columns := []*arrowio.Column{arrowio.Integers(names.imputation, numbers), arrowio.Integers(names.id, ids)}
	if m.R > 1 {
		columns = append(columns, arrowio.Integers(names.nest, nests))
	}
	for _, v := range m.Variables {
		if l != SAS {
			stacked = stacked.Without(release.FlagColumn(v.Name))
		}
	}
	var leading []string
	for _, column := range columns {
		if leading = append(leading, column.Name()); stacked.Has(column.Name()) && column.Name() != names.id {
			return nil, fault.New(fault.InvalidData, "layout",
				"the layout %s needs to add a column %q, and the data have one; choose another layout",
				l, column.Name())
		}
	}
	if stacked.Has(names.id) { // An import kept it.
		columns = slices.Delete(columns, 1, 2)
	}
	labelled, err := stacked.With(columns...)
	if err != nil {
		return nil, err
	}
	return labelled.Select(append(leading, stacked.Without(leading...).Names()...)...)
}
