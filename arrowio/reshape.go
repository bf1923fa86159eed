package arrowio

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/bitutil"
)

// Select returns the named columns in that order.
func (t *Table) Select(names ...string) (*Table, error) {
	if err := t.Require(names...); err != nil {
		return nil, err
	}
	entries := make([]*entry, len(names))
	for i, name := range names {
		entries[i] = t.entries[t.index[name]]
	}
	selected, err := t.derived(t.rows, entries)
	if err == nil {
		selected.parquet = t.parquet
	}
	return selected, err
}

// Without returns the table less any of the named columns that it has.
func (t *Table) Without(names ...string) *Table {
	kept, _ := t.Select(slices.DeleteFunc(t.Names(), func(name string) bool { return slices.Contains(names, name) })...) // They are its own.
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
		joined.parquet = t.parquet
	}
	return joined, err
}

func (t *Table) derived(rows int, entries []*entry) (*Table, error) {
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
	entries := make([]*entry, len(t.entries))
	for i, e := range t.entries {
		entries[i] = &entry{field: e.field, read: func() (arrow.Array, error) {
			values, err := e.keptArray()
			if err != nil {
				return nil, err
			}
			return take(values, rows)
		}}
		entries[i].field.Nullable = true
	}
	return t.derived(len(rows), entries)
}

func take(values arrow.Array, rows []int32) (arrow.Array, error) {
	if factor, ok := values.(*array.Dictionary); ok {
		indices, err := take(factor.Indices(), rows)
		if err != nil {
			return nil, err
		}
		return array.NewDictionaryArray(factor.DataType(), indices, factor.Dictionary()), nil
	}
	present := func(i int) bool { return rows[i] >= 0 && values.IsValid(int(rows[i])) }
	if flags, ok := values.(*array.Boolean); ok {
		return fixedArray(flags.DataType(), len(rows), bitmap(len(rows), present), bitmap(len(rows), func(i int) bool { return present(i) && flags.Value(int(rows[i])) })), nil
	}
	if fixed, ok := values.DataType().(arrow.FixedWidthDataType); ok && values.Len() > 0 {
		width := fixed.Bytes()
		from, data, valid := values.Data().Buffers()[1].Bytes()[values.Data().Offset()*width:], make([]byte, width*len(rows)), bitmap(len(rows), present)
		for i, row := range rows {
			if bitutil.BitIsSet(valid, i) {
				copy(data[i*width:][:width], from[int(row)*width:])
			}
		}
		return fixedArray(fixed, len(rows), valid, data), nil
	}
	if text := textOf(values); text != nil {
		return labelArray(values.DataType(), len(rows), func(i int) (string, bool) {
			if !present(i) {
				return "", false
			}
			return text(int(rows[i])), true
		})
	}
	return takeRuns(values, rows)
}

// takeRuns serves any type, one run of consecutive rows at a time.
func takeRuns(values arrow.Array, rows []int32) (arrow.Array, error) {
	var runs []arrow.Array
	for from, to := 0, 0; from < len(rows); from = to {
		for to++; to < len(rows) && rows[from] >= 0 && rows[to] == rows[to-1]+1; {
			to++
		}
		if rows[from] < 0 {
			runs = append(runs, array.MakeArrayOfNull(allocator, values.DataType(), 1))
		} else {
			runs = append(runs, array.NewSlice(values, int64(rows[from]), int64(rows[to-1])+1))
		}
	}
	return concatenate(values.DataType(), runs)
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
	entries := make([]*entry, len(first.entries))
	for i, e := range first.entries {
		entries[i] = &entry{field: arrow.Field{Name: e.field.Name, Nullable: true, Metadata: e.field.Metadata}}
		entries[i].read = sync.OnceValues(func() (_ arrow.Array, err error) {
			parts := make([]arrow.Array, len(tables))
			for k, t := range tables {
				if parts[k], err = t.entries[t.index[e.field.Name]].array(); err != nil {
					return nil, err
				}
			}
			return unify(parts)
		})
	}
	// It takes its name and metadata from the first that has rows.
	return tables[max(slices.IndexFunc(tables, func(t *Table) bool { return t.rows > 0 }), 0)].derived(rows, entries)
}

// unify joins arrays end to end. One that is all null says nothing of the type.
func unify(parts []arrow.Array) (arrow.Array, error) {
	model := parts[max(slices.IndexFunc(parts, func(part arrow.Array) bool { return part.NullN() < part.Len() }), 0)]
	alike := model.DataType().ID() != arrow.DICTIONARY
	for k, part := range parts {
		if part.NullN() == part.Len() && !arrow.TypeEqual(part.DataType(), model.DataType()) {
			parts[k], _ = take(model, slices.Repeat([]int32{-1}, part.Len())) // Nulls always can be.
		}
		alike = alike && arrow.TypeEqual(parts[k].DataType(), model.DataType())
	}
	if alike {
		return concatenate(model.DataType(), parts)
	}
	var (
		values []float64
		seen   levelSet
	)
	like := columnOf(arrow.Field{}, model)
	for _, part := range parts {
		c := columnOf(arrow.Field{}, part)
		if c.typ == Other || c.lossy || (c.typ == Category) != (like.typ == Category) || (c.typ == Boolean) != (like.typ == Boolean) {
			return nil, fmt.Errorf("it is %s in one file and %s in another; give it one type", model.DataType(), part.DataType())
		}
		values = append(values, seen.recode(c)...)
	}
	if like.typ == Category {
		return Categories("", values, seen.levels, like.Ordered()).array()
	}
	return Floats("", values).array()
}

// recode returns a column's values, with any categories numbered as in the set, which gains those it lacks.
func (s *levelSet) recode(c *Column) []float64 {
	if c.typ != Category {
		return c.values
	}
	codes, values := make([]float64, len(c.levels)), slices.Clone(c.values)
	for i, level := range c.levels {
		codes[i] = float64(s.add(level))
	}
	for row, value := range values {
		if !math.IsNaN(value) {
			values[row] = codes[int(value)]
		}
	}
	return values
}
