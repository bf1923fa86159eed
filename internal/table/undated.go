package table

import (
	"slices"

	"github.com/apache/arrow-go/v18/arrow"
)

// The linear defaults give the same files in every version, so they must see columns as the first
// version did: a date in a text file as text, a few of Stata's and SAS's times as numbers, and any
// other as a column with no values to compute on.

// OrUndated gives a new entry the reader of its column as Undated is to have it.
func (e *Entry) OrUndated(read func() (arrow.Array, error)) *Entry {
	e.readUndated = read
	return e
}

// Undated returns the table with the chosen columns not taken for dates or times. It decodes nothing.
func (t *Table) Undated(chosen func(name string) bool) *Table {
	undated := *t
	undated.closer = nil
	undated.entries = slices.Clone(t.entries)
	for i, e := range t.entries {
		if !e.InMemory() && e.mayHoldTime() && chosen(e.field.Name) {
			undated.entries[i] = e.undated()
			undated.chunks, undated.chunk = 0, nil
		}
	}
	return &undated
}

// HasAmbiguousDates reports whether a column cannot be read for want of the order of day and month.
func (t *Table) HasAmbiguousDates(name string) bool {
	i, ok := t.index[name]
	if !ok {
		return false
	}
	cells := t.entries[i].cells
	return cells != nil && cells.dates != nil && cells.dates.ambiguous != nil
}

// MayHoldTime is false for a column whose declared type rules out dates and times. It decodes nothing.
func (t *Table) MayHoldTime(name string) bool {
	i, ok := t.index[name]
	return ok && t.entries[i].mayHoldTime()
}

func (e *Entry) mayHoldTime() bool {
	if e.field.Type == nil {
		return true
	}
	declared := e.field.Type
	if factor, ok := declared.(*arrow.DictionaryType); ok {
		declared = factor.ValueType
	}
	scale, _ := ScaleOf(declared)
	return scale.IsTime() || periodOf(e.field).IsTime()
}

func (e *Entry) undated() *Entry {
	plain := &Entry{field: e.field, read: e.read, stored: e.stored, timeless: true}
	if e.readUndated != nil {
		plain.read = e.readUndated
	}
	if e.cells != nil {
		plain.cells = e.cells.withoutDates()
		plain.read = plain.cells.Array
		plain.field.Metadata = withoutKey(e.field.Metadata, TextLayoutKey)
	}
	return plain
}

// dropTime is for a column that has just been decoded.
func (c *Column) dropTime() {
	if c.storesTime() {
		c.typ, c.values = Other, nil
	}
	c.time = timing{}
}
