// Package calibration adjusts weights so that they reproduce known population totals (Deville and Särndal 1992),
// and regresses influence values on the calibration variables, which is what that does to a variance.
package calibration

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/frame"
)

// Total is the population's count in a level of a variable or, with no level, its sum of that variable.
type Total struct {
	Variable, Level string
	Total           float64
}

// Intercept is the variable that is 1 in every row, whose total is the population's size.
const Intercept = "(Intercept)"

// cross joins the variables of a cross-classification, and their levels.
const cross = ":"

// ColumnsOf returns the columns that a variable reads.
func ColumnsOf(variable string) []string {
	if variable == Intercept {
		return nil
	}
	return split(variable)
}

func split(text string) []string {
	parts := strings.Split(text, cross)
	for i, part := range parts {
		parts[i] = strings.TrimSpace(part)
	}
	return parts
}

func invalid(format string, args ...any) error {
	return fault.New(fault.InvalidDesign, "calibrate", format, args...)
}

// Read returns the totals in a file, which agree with each other.
func Read(ctx context.Context, path string) ([]Total, error) {
	table, err := arrowio.Open(ctx, path)
	if err != nil {
		return nil, err
	}
	defer table.Close()
	var columns [3]*arrowio.Column
	for i, name := range []string{"variable", "level", "total"} {
		if !table.Has(name) {
			return nil, invalid("%s has no column %q; population totals need the columns variable, level and total", path, name)
		}
		if columns[i], err = table.Column(name); err != nil {
			return nil, err
		}
	}
	variables, levels, amounts := columns[0], columns[1].AsLabels(), columns[2]
	if table.Rows() == 0 || !isNumeric(amounts) {
		return nil, invalid("%s must have a number in each row of the column total, with no separator of thousands", path)
	}
	totals := make([]Total, table.Rows())
	for row := range totals {
		totals[row] = Total{
			Variable: variables.Label(variables.Values()[row]),
			Level:    levels.Label(levels.Values()[row]),
			Total:    amounts.Values()[row],
		}
	}
	if _, err := marginsOf(totals); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return totals, nil
}

func isNumeric(column *arrowio.Column) bool {
	return (column.Type() == arrowio.Float || column.Type() == arrowio.Integer) && !column.IsTime()
}

// margin is the totals of one variable: a count for each level, or one sum.
type margin []Total

func (m margin) variable() string { return m[0].Variable }

// counts reports whether its totals add up to the population's size.
func (m margin) counts() bool { return m[0].Level != "" || m.variable() == Intercept }

func (m margin) sum() (sum float64) {
	for _, t := range m {
		sum += t.Total
	}
	return sum
}

// marginsOf groups the totals by variable, and checks all that needs no data.
func marginsOf(totals []Total) ([]margin, error) {
	var margins []margin
	for i, t := range totals {
		if t.Variable == "" || !frame.IsFinite(t.Total) {
			return nil, invalid("row %d of the totals lacks its variable or a finite total; complete it or remove it", i+1)
		}
		at := slices.IndexFunc(margins, func(m margin) bool { return m.variable() == t.Variable })
		if at < 0 {
			at = len(margins)
			margins = append(margins, nil)
		}
		margins[at] = append(margins[at], t)
	}
	for _, m := range margins {
		if err := m.check(); err != nil {
			return nil, err
		}
	}
	return margins, checkSizes(margins)
}

func (m margin) check() error {
	columns := len(ColumnsOf(m.variable()))
	for _, t := range m {
		switch {
		case t.Level == "" && len(m) > 1:
			return invalid("the margin %q has several totals, and one has no level; "+
				"give a count for each level, or one sum", t.Variable)
		case t.Level != "" && columns == 0:
			return invalid("the margin %q is the population's size, and takes no level; leave that empty", t.Variable)
		case columns > 1 && len(split(t.Level)) != columns:
			return invalid("the margin %q crosses %d variables, but has the level %q; "+
				"write a level of each, between colons", t.Variable, columns, t.Level)
		case m.counts() && t.Total < 0:
			return invalid("the margin %q has the negative count %v; correct it", t.Variable, t.Total)
		}
	}
	return nil
}

// checkSizes compares the population's size in each margin of counts.
func checkSizes(margins []margin) error {
	const rounding = 1e-10
	var first margin
	for _, m := range margins {
		switch {
		case !m.counts():
		case first == nil:
			first = m
		case math.Abs(m.sum()-first.sum()) > rounding*first.sum():
			return invalid("the totals disagree: the margin %q adds up to %.12g, and %q to %.12g; "+
				"scale them to one population", m.variable(), m.sum(), first.variable(), first.sum())
		}
	}
	return nil
}

// name says which total it is, in an error.
func (t Total) name() string {
	if t.Level == "" {
		return fmt.Sprintf("the margin %q", t.Variable)
	}
	return fmt.Sprintf("level %q of the margin %q", t.Level, t.Variable)
}
