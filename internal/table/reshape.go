package table

import (
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/apache/arrow-go/v18/arrow"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/table/arrays"
)

// Select returns the named columns in that order.
func (t *Table) Select(names ...string) (*Table, error) {
	if err := t.Require(names...); err != nil {
		return nil, err
	}
	entries := make([]*Entry, len(names))
	for i, name := range names {
		entries[i] = t.entries[t.index[name]]
	}
	selected, err := t.derived(t.rows, entries)
	if err == nil {
		selected.layout = t.layout
	}
	return selected, err
}

// Without returns the table less any of the named columns that it has.
func (t *Table) Without(names ...string) *Table {
	others := slices.DeleteFunc(t.Names(), func(name string) bool { return slices.Contains(names, name) })
	kept, _ := t.Select(others...) // They are its own.
	return kept
}

// Beside returns the table with the columns of another, of the same length, in place of or after its own.
func (t *Table) Beside(other *Table) (*Table, error) {
	if other.rows != t.rows {
		return nil, fmt.Errorf("%s has %d rows and %s has %d", t.source, t.rows, other.source, other.rows)
	}
	entries := slices.Clone(t.entries)
	for _, e := range other.entries {
		if i, ok := t.index[e.field.Name]; ok {
			entries[i] = e
		} else {
			entries = append(entries, e)
		}
	}
	joined, err := t.derived(t.rows, entries)
	if err == nil {
		joined.layout = t.layout
	}
	return joined, err
}

// derived returns other entries under the table's name and metadata.
func (t *Table) derived(rows int, entries []*Entry) (*Table, error) {
	derived, err := newTable(t.source, rows, entries)
	if err == nil {
		derived.metadata = t.metadata
	}
	return derived, err
}

// Take returns the given rows, with nulls for a negative one.
func (t *Table) Take(rows []int32) (*Table, error) {
	if len(rows) > 0 && int(slices.Max(rows)) >= t.rows {
		return nil, fmt.Errorf("%s has no row %d", t.source, slices.Max(rows)+1)
	}
	entries := make([]*Entry, len(t.entries))
	for i, e := range t.entries {
		entries[i] = &Entry{field: e.field, read: func() (arrow.Array, error) {
			values, err := e.keptArray()
			if err != nil {
				return nil, err
			}
			return arrays.Take(values, rows)
		}}
		entries[i].field.Nullable = true
	}
	return t.derived(len(rows), entries)
}

// Stack returns the rows of tables that have the same columns, one table after another.
// A column that some store as integers and others as floats becomes floats.
func Stack(tables ...*Table) (*Table, error) {
	if len(tables) == 0 {
		return nil, errors.New("there is nothing to stack")
	} else if len(tables) == 1 {
		return tables[0].Without(), nil
	}
	first, rows := tables[0], 0
	for _, t := range tables {
		if err := errors.Join(t.Require(first.Names()...), first.Require(t.Names()...)); err != nil {
			return nil, err
		}
		rows += t.rows
	}
	entries := make([]*Entry, len(first.entries))
	for i, e := range first.entries {
		entries[i] = &Entry{field: arrow.Field{Name: e.field.Name, Nullable: true, Metadata: e.field.Metadata}}
		entries[i].read = sync.OnceValues(func() (_ arrow.Array, err error) {
			parts := make([]arrow.Array, len(tables))
			for k, t := range tables {
				if parts[k], err = t.entries[t.index[e.field.Name]].Array(); err != nil {
					return nil, err
				}
			}
			return Unify(parts)
		})
	}
	// It takes its name and metadata from the first that has rows.
	withRows := slices.IndexFunc(tables, func(t *Table) bool { return t.rows > 0 })
	return tables[max(withRows, 0)].derived(rows, entries)
}

// Unify joins arrays end to end. One that is all null says nothing of the type.
func Unify(parts []arrow.Array) (arrow.Array, error) {
	withValues := slices.IndexFunc(parts, func(part arrow.Array) bool { return part.NullN() < part.Len() })
	model := parts[max(withValues, 0)]
	alike := model.DataType().ID() != arrow.DICTIONARY
	for k, part := range parts {
		if part.NullN() == part.Len() && !arrow.TypeEqual(part.DataType(), model.DataType()) {
			parts[k], _ = arrays.Take(model, slices.Repeat([]int32{-1}, part.Len())) // Nulls always can be.
		}
		alike = alike && arrow.TypeEqual(parts[k].DataType(), model.DataType())
	}
	if alike {
		return arrays.Concatenate(model.DataType(), parts)
	}
	var (
		values []float64
		seen   LevelSet
	)
	like := ColumnOf(arrow.Field{}, model)
	for _, part := range parts {
		c := ColumnOf(arrow.Field{}, part)
		sameSort := (c.typ == Category) == (like.typ == Category) && (c.typ == Boolean) == (like.typ == Boolean)
		if c.typ == Other || c.storesTime() || c.Lossy() || !sameSort {
			return nil, fault.New(fault.InvalidData, "",
				"it is %s in one file and %s in another; give it one type", model.DataType(), part.DataType())
		}
		values = append(values, seen.recode(c)...)
	}
	if like.typ == Category {
		return Categories("", values, seen.levels, like.Ordered()).Array()
	}
	return Floats("", values).Array()
}
