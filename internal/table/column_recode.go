package table

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/apache/arrow-go/v18/arrow"

	"github.com/mi/mi/fault"
)

// AsLabels returns the column for use as categories. That is the column itself,
// unless it came from a text file in which numbers such as 1.1 and 1.10 are
// spelled apart; then it is the text.
func (c *Column) AsLabels() *Column {
	if c.cells == nil || c.typ != Float || c.storesTime() {
		return c
	}
	text := c.cells.Text()
	spellings := map[float64]string{}
	for row, value := range c.values {
		if spelling, met := spellings[value]; met && spelling != text.Value(row) {
			return c.cells.column(c.Name(), text)
		} else if !met && !math.IsNaN(value) {
			spellings[value] = text.Value(row)
		}
	}
	return c
}

// WithMissingCodes returns the column with the given codes made missing. A column from a
// text file is typed afresh, since a code may be all that kept it from being numbers or dates.
func (c *Column) WithMissingCodes(codes []string) *Column {
	if c.time.scale.IsTime() {
		return c.withoutTimes(codes)
	}
	if c.typ == Category && c.cells != nil {
		kept := new(Cells)
		text := c.cells.Text()
		for row := range c.values {
			if slices.Contains(codes, text.Value(row)) {
				kept.Add("")
			} else {
				kept.Add(text.Value(row))
			}
		}
		if c.cells.dates != nil {
			kept.ReadDates(c.cells.dates.order)
		}
		if values, err := kept.Array(); err == nil { // Dates in no evident order stay text.
			if retyped := kept.column(c.Name(), values); retyped.typ != Category {
				return retyped.WithMissingCodes(codes)
			}
		}
	}
	var coded []float64
	for _, code := range codes {
		if at := slices.Index(c.levels, code); at >= 0 {
			coded = append(coded, float64(at))
		} else if value, err := strconv.ParseFloat(code, 64); err == nil && c.typ != Category {
			coded = append(coded, c.Narrow(value))
		}
	}
	without := c.WithValues(slices.Clone(c.values))
	for row, value := range c.values {
		if slices.Contains(coded, value) {
			without.values[row] = math.NaN()
		}
	}
	return without
}

// Ranked returns a column of categories as an ordered factor with the given levels,
// which must include every value.
func (c *Column) Ranked(levels []string) (*Column, error) {
	if c.typ != Category {
		return nil, fault.New(fault.InvalidOption, "levels", "numbers have an order already; remove the levels")
	}
	if len(slices.Compact(slices.Sorted(slices.Values(levels)))) < len(levels) {
		return nil, fault.New(fault.InvalidOption, "levels", "one is listed twice; remove it")
	}
	ranks := make([]float64, len(c.levels))
	for i, level := range c.levels {
		ranks[i] = float64(slices.Index(levels, level))
	}
	ranked := Categories(c.Name(), slices.Clone(c.values), levels, true)
	ranked.field.Metadata = c.field.Metadata
	for row, value := range c.values {
		if math.IsNaN(value) {
			continue
		}
		ranked.values[row] = ranks[int(value)]
		if ranked.values[row] < 0 {
			return nil, fault.New(fault.InvalidData, "levels",
				"row %d has %q, which is not listed; add it", row+1, c.Label(value))
		}
	}
	return ranked, nil
}

// Pruned returns the column without the levels that no row has, so that a file of it
// holds no trace of them.
func (c *Column) Pruned() *Column {
	if c.typ != Category {
		return c
	}
	used := make([]bool, len(c.levels))
	for _, value := range c.values {
		if !math.IsNaN(value) {
			used[int(value)] = true
		}
	}
	pruned := c.WithValues(slices.Clone(c.values))
	pruned.levels = nil
	pruned.field.Metadata = withoutKey(c.field.Metadata, LevelsKey)
	codes := make([]float64, len(c.levels))
	for i, level := range c.levels {
		if used[i] {
			codes[i] = float64(len(pruned.levels))
			pruned.levels = append(pruned.levels, level)
		}
	}
	for row, value := range c.values {
		if !math.IsNaN(value) {
			pruned.values[row] = codes[int(value)]
		}
	}
	return pruned
}

// FilledFrom returns the column with each of its nulls replaced by the other's value.
func (c *Column) FilledFrom(other *Column) (*Column, error) {
	sameTime := c.Scale().Kind == other.Scale().Kind || !c.storesTime() && !other.storesTime()
	if other.Len() != c.Len() || (c.typ == Category) != (other.typ == Category) || !sameTime {
		return nil, fmt.Errorf("the two parts of column %q do not match", c.Name())
	}
	var seen LevelSet
	levels := slices.Concat(c.levels, other.levels)
	if c.storage.ID() != arrow.DICTIONARY {
		slices.Sort(levels)
	}
	for _, level := range levels {
		seen.Add(level)
	}
	filled := c.WithValues(slices.Clone(seen.recode(c)))
	filled.levels = seen.levels
	filled.time = c.time.filledFrom(c, other)
	if arrow.TypeEqual(c.storage, other.storage) {
		filled.decimals = slices.Concat(c.decimals, other.decimals)
	}
	for row, value := range seen.recode(other) {
		if !math.IsNaN(value) {
			filled.values[row] = value
		}
	}
	return filled, nil
}

// Renamed returns the column under another name.
func (c *Column) Renamed(name string) *Column {
	renamed := *c
	renamed.field.Name = name
	renamed.stored = nil // It has the old name.
	return &renamed
}
