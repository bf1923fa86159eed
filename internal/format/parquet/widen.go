package parquet

import (
	"fmt"
	"slices"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/table"
	"github.com/mi/mi/internal/table/arrays"
)

// widestType returns a type that holds a column's values in every file, or an error that names two that differ.
func widestType(parts []*storedField) (arrow.DataType, error) {
	widest := arrow.Null
	model := parts[0]
	for _, part := range parts {
		var next arrow.DataType
		if part.flat() && model.flat() {
			next = commonType(widest, part.decodedType())
		} else if part.node.Equals(model.node) {
			continue
		}
		if next == nil {
			return nil, fmt.Errorf("it is %s in %s and %s in %s; write it with one type",
				model.typeName(), model.file.path, part.typeName(), part.file.path)
		}
		if widest.ID() == arrow.NULL {
			model = part
		}
		widest = next
	}
	return widest, nil
}

// decodedType is arrowType, but for a factor whose levels are not text, which Unify labels with text.
func (f *storedField) decodedType() arrow.DataType {
	scale, _ := table.ScaleOf(f.arrowType())
	if !f.hasCodes() || scale.IsTime() {
		return f.arrowType()
	}
	ordered := f.field.Type.(*arrow.DictionaryType).Ordered
	return &arrow.DictionaryType{IndexType: arrow.PrimitiveTypes.Int32, ValueType: arrow.BinaryTypes.String, Ordered: ordered}
}

func (f *storedField) typeName() string {
	if !f.flat() {
		return "a nested type"
	}
	return f.decodedType().String()
}

// commonType returns nil if no type is known to hold both.
func commonType(a, b arrow.DataType) arrow.DataType {
	both := func(is func(arrow.Type) bool) bool { return is(a.ID()) && is(b.ID()) }
	switch {
	case b.ID() == arrow.NULL || arrow.TypeEqual(a, b):
		return a
	case a.ID() == arrow.NULL:
		return b
	case both(fitsInt64):
		return arrow.PrimitiveTypes.Int64
	case both(func(id arrow.Type) bool { return fitsInt64(id) || arrow.IsFloating(id) }):
		return arrow.PrimitiveTypes.Float64
	case both(func(id arrow.Type) bool { return id == arrow.STRING || id == arrow.DICTIONARY }):
		return arrow.BinaryTypes.String
	case both(func(id arrow.Type) bool { return id == arrow.DECIMAL128 }):
		x, y := a.(*arrow.Decimal128Type), b.(*arrow.Decimal128Type)
		if x.Scale == y.Scale {
			return &arrow.Decimal128Type{Precision: max(x.Precision, y.Precision), Scale: x.Scale}
		}
	}
	return nil
}

func fitsInt64(id arrow.Type) bool { return arrow.IsInteger(id) && id != arrow.UINT64 }

// widen stores values in a type that commonType gave for theirs.
func widen(values arrow.Array, wide arrow.DataType) (arrow.Array, error) {
	rows := values.Len()
	switch {
	case arrow.TypeEqual(values.DataType(), wide):
		return values, nil
	case values.DataType().ID() == arrow.NULL:
		return arrays.Take(array.MakeArrayOfNull(arrays.Allocator, wide, 0), slices.Repeat([]int32{-1}, rows))
	case wide.ID() == arrow.DECIMAL128:
		return arrays.Fixed(wide, rows, values.NullBitmapBytes(), values.Data().Buffers()[1].Bytes()), nil
	case wide.ID() == arrow.INT64:
		integer := arrays.Integers(values)
		integers := make([]int64, rows)
		for row := range integers {
			integers[row] = integer(row)
		}
		return arrays.FromTicks(wide, values.NullBitmapBytes(), integers), nil
	}
	column := table.ColumnOf(arrow.Field{}, values)
	switch {
	case (wide.ID() == arrow.FLOAT64) == (column.Type() == table.Category) || column.Type() == table.Other:
		return nil, fault.New(fault.InvalidData, "", "it is %s, with values that the %s of another file cannot hold; "+
			"write it with one type", values.DataType(), wide)
	case wide.ID() == arrow.FLOAT64:
		return arrays.FromNumbers(wide, column.Values())
	case wide.ID() == arrow.DICTIONARY:
		return table.Categories("", column.Values(), column.Levels(), column.Ordered()).Array()
	}
	return arrays.FromLabels(wide, rows, func(row int) (string, bool) {
		return column.Label(column.Values()[row]), values.IsValid(row)
	})
}
