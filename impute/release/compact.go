package release

import (
	"math"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/kind"
)

// A compact release has one shared table, with the filled cells null, and for each
// imputation only the filled columns, with every other cell null.

// Unfilled returns a completed table with its filled cells null again.
func (m *Manifest) Unfilled(table *arrowio.Table) (*arrowio.Table, error) {
	columns, err := m.masked(table, 1)
	if err != nil {
		return nil, err
	}
	return table.With(columns...)
}

// masked returns the filled variables, null where their flags have a value.
func (m *Manifest) masked(table *arrowio.Table, hidden float64) ([]*arrowio.Column, error) {
	var columns []*arrowio.Column
	for _, v := range m.Variables {
		column, err := table.Column(v.Name)
		if err != nil {
			return nil, err
		}
		flags := slices.Repeat([]float64{1}, table.Rows())
		if !kind.Of(m.Kind).NewUnits {
			flag, err := table.Column(FlagColumn(v.Name))
			if err != nil {
				return nil, err
			}
			flags = flag.Values()
		}
		values := slices.Clone(column.Values())
		for row, flag := range flags {
			if flag == hidden {
				values[row] = math.NaN()
			}
		}
		columns = append(columns, column.WithValues(values))
	}
	return columns, nil
}

func (m *Manifest) sharedPart(table *arrowio.Table) (*arrowio.Table, error) {
	columns, err := m.masked(table, 1)
	if err != nil {
		return nil, err
	}
	unset := make([]float64, table.Rows())
	for _, v := range m.Variables { // To keep their places.
		columns = append(columns, arrowio.Booleans(FlagColumn(v.Name), unset))
	}
	return table.With(columns...)
}

func (m *Manifest) ownPart(table *arrowio.Table) (*arrowio.Table, error) {
	columns, err := m.masked(table, 0)
	if err != nil {
		return nil, err
	}
	return arrowio.NewTable(columns...)
}

func expand(shared, own *arrowio.Table) (*arrowio.Table, error) {
	var columns []*arrowio.Column
	for _, name := range own.Names() {
		cells, err := own.Column(name)
		if err != nil {
			return nil, err
		}
		column, err := shared.Column(name)
		if err == nil {
			column, err = column.FilledFrom(cells)
		}
		if err != nil {
			return nil, err
		}
		flags := make([]float64, cells.Len())
		for row, value := range cells.Values() {
			if !math.IsNaN(value) {
				flags[row] = 1
			}
		}
		columns = append(columns, column, arrowio.Booleans(FlagColumn(name), flags))
	}
	return shared.With(columns...)
}
