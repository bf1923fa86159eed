package profile

import (
	"math"
	"slices"
	"strings"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// Skip is a column that is observed only where a condition holds.
type Skip struct {
	Column   string
	Universe string
	Rows     int // outside the universe
}

const (
	mostConditions = 3
	mostGateLevels = 12
	mostGateRange  = 150 // an age
	// The first condition must account for this share of the missing values, and
	// each later one for this share of those that remain.
	leastShare = 0.3
	// A run of missing values counts if its chance at random is below e to the minus this.
	leastSurprise = 18
	searchBudget  = 2e9 // cells visited
)

// gate is a column that may decide who is asked.
type gate struct {
	frame.Factor
	column *arrowio.Column
	ranked bool
}

// SkipFinder looks for skip patterns behind a set of columns.
type SkipFinder struct {
	gates  []gate
	stride int
}

// NewSkipFinder keeps the candidates that could be gates: categories and small
// whole numbers. It will be asked about this many columns.
func NewSkipFinder(candidates []*arrowio.Column, columns int) *SkipFinder {
	f := &SkipFinder{stride: 1}
	for _, column := range candidates {
		fractional := func(value float64) bool { return value != math.Trunc(value) && !math.IsNaN(value) }
		if column.Type() == arrowio.Other || slices.ContainsFunc(column.Values(), fractional) {
			continue
		}
		g := gate{Factor: frame.FactorOf(column.Values()), column: column, ranked: column.Type() == arrowio.Integer || column.Type() == arrowio.Float}
		if levels := len(g.Values); levels > 1 && (levels <= mostGateLevels || g.ranked && g.Values[levels-1]-g.Values[0] <= mostGateRange) {
			f.gates = append(f.gates, g)
			f.stride = 1 + int(float64(columns)*float64(len(f.gates))*float64(column.Len())/searchBudget)
		}
	}
	return f
}

// condition is a gate's levels at which a column is ever observed.
type condition struct {
	gate     *gate
	open     []bool
	needed   bool // the gate is never missing where the column is observed
	excluded int
}

// Find returns the column's skip pattern, if it seems to have one.
func (f *SkipFinder) Find(column *arrowio.Column) (skip Skip, found bool) {
	if len(f.gates) == 0 {
		return Skip{Column: column.Name()}, false
	}
	rows := make([]int32, column.Len())
	for row := range rows {
		rows[row] = int32(row)
	}
	var parts []string
	for len(parts) < mostConditions {
		var best condition
		for i := range f.gates {
			if g := &f.gates[i]; g.column.Name() != column.Name() {
				if c := g.condition(column.Values(), rows, f.stride); c.excluded > best.excluded {
					best = c
				}
			}
		}
		if best.excluded > 0 && f.stride > 1 { // Found in a sample, so it must hold in every row.
			best = best.gate.condition(column.Values(), rows, 1)
		}
		if best.excluded == 0 {
			break
		}
		parts = append(parts, best.String())
		rows = slices.DeleteFunc(rows, best.excludes)
	}
	return Skip{column.Name(), strings.Join(parts, " & "), column.Len() - len(rows)}, len(parts) > 0
}

func (c condition) excludes(row int32) bool {
	if code := c.gate.Codes[row]; code >= 0 {
		return !c.open[code]
	}
	return c.needed
}

// condition excludes nothing unless the gate accounts for a run of missing
// values that is both large and unlikely.
func (g *gate) condition(values []float64, rows []int32, stride int) condition {
	// Position 0 is for a missing gate.
	observed, missing := make([]int, len(g.Values)+1), make([]int, len(g.Values)+1)
	for i := 0; i < len(rows); i += stride {
		if row := rows[i]; math.IsNaN(values[row]) {
			missing[g.Codes[row]+1]++
		} else {
			observed[g.Codes[row]+1]++
		}
	}
	c := condition{gate: g, open: make([]bool, len(g.Values)), needed: observed[0] == 0}
	for code := range c.open {
		c.open[code] = observed[code+1] > 0
	}
	first := slices.Index(c.open, true)
	if first < 0 {
		return c
	}
	if g.ranked && len(c.open) > mostGateLevels/2 { // A quantity opens a range.
		last := first
		for code, open := range c.open {
			if open {
				last = code
			}
		}
		copy(c.open[first:last], slices.Repeat([]bool{true}, last-first))
	}
	var closed, seen, unseen int
	for code, open := range c.open {
		if seen, unseen = seen+observed[code+1], unseen+missing[code+1]; !open {
			closed += missing[code+1]
		}
	}
	if surprise := float64(closed) * math.Log1p(float64(seen)/float64(unseen)); surprise > leastSurprise && float64(closed) >= leastShare*float64(unseen) {
		if c.excluded = closed; c.needed {
			c.excluded += missing[0]
		}
		if float64(c.excluded) < leastShare*float64(unseen+missing[0]) {
			c.excluded = 0
		}
	}
	return c
}

func (c condition) String() string {
	name, column := formula.Quote(c.gate.column.Name()), c.gate.column
	var open []string
	for code, value := range c.gate.Values {
		if !c.open[code] {
			continue
		}
		literal := column.Label(value)
		if column.Type() == arrowio.Category || column.IsTime() {
			literal = (&formula.Expr{Kind: formula.Text, Word: literal}).String()
		}
		open = append(open, literal)
	}
	first := slices.Index(c.open, true)
	last := first + len(open) - 1
	switch {
	case len(open) == 1:
		return name + " == " + open[0]
	case !c.gate.ranked || slices.Contains(c.open[first:last+1], false):
		return name + " %in% c(" + strings.Join(open, ", ") + ")"
	case first == 0:
		return name + " <= " + open[len(open)-1]
	case last == len(c.open)-1:
		return name + " >= " + open[0]
	}
	return name + " >= " + open[0] + " & " + name + " <= " + open[len(open)-1]
}
