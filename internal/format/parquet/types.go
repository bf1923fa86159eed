package parquet

import (
	"math"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/schema"

	"github.com/mi/mi/fault"
)

// Package pqarrow has these mappings too, but it links in gRPC.

var (
	parquetUnits = map[arrow.TimeUnit]schema.TimeUnitType{
		arrow.Second: schema.TimeUnitMillis, arrow.Millisecond: schema.TimeUnitMillis,
		arrow.Microsecond: schema.TimeUnitMicros, arrow.Nanosecond: schema.TimeUnitNanos,
	}
	arrowUnits = map[schema.TimeUnitType]arrow.TimeUnit{
		schema.TimeUnitMillis: arrow.Millisecond, schema.TimeUnitMicros: arrow.Microsecond,
		schema.TimeUnitNanos: arrow.Nanosecond,
	}
	signedTypes = map[int8]arrow.DataType{
		8: arrow.PrimitiveTypes.Int8, 16: arrow.PrimitiveTypes.Int16,
		32: arrow.PrimitiveTypes.Int32, 64: arrow.PrimitiveTypes.Int64,
	}
	unsignedTypes = map[int8]arrow.DataType{
		8: arrow.PrimitiveTypes.Uint8, 16: arrow.PrimitiveTypes.Uint16,
		32: arrow.PrimitiveTypes.Uint32, 64: arrow.PrimitiveTypes.Uint64,
	}
)

// arrowType returns the type that a flat field decodes to.
func (f *storedField) arrowType() arrow.DataType {
	node := f.node.(*schema.PrimitiveNode)
	switch logical := node.LogicalType().(type) {
	case schema.NullLogicalType:
		return arrow.Null
	case schema.IntLogicalType:
		if logical.IsSigned() {
			return signedTypes[logical.BitWidth()]
		}
		return unsignedTypes[logical.BitWidth()]
	case schema.DecimalLogicalType:
		if logical.Precision() > 38 {
			return &arrow.Decimal256Type{Precision: logical.Precision(), Scale: logical.Scale()}
		}
		return &arrow.Decimal128Type{Precision: logical.Precision(), Scale: logical.Scale()}
	case schema.DateLogicalType:
		return arrow.FixedWidthTypes.Date32
	case schema.TimeLogicalType:
		if logical.TimeUnit() == schema.TimeUnitMillis {
			return arrow.FixedWidthTypes.Time32ms
		}
		return &arrow.Time64Type{Unit: arrowUnits[logical.TimeUnit()]}
	case schema.TimestampLogicalType:
		timestamp := &arrow.TimestampType{Unit: arrowUnits[logical.TimeUnit()]}
		if declared, ok := f.field.Type.(*arrow.TimestampType); ok {
			timestamp.TimeZone = declared.TimeZone
		} else if logical.IsAdjustedToUTC() {
			timestamp.TimeZone = "UTC"
		}
		return timestamp
	case schema.Float16LogicalType:
		return arrow.FixedWidthTypes.Float16
	case schema.StringLogicalType, schema.EnumLogicalType, schema.JSONLogicalType:
		if declared, ok := f.field.Type.(*arrow.DictionaryType); ok {
			return &arrow.DictionaryType{
				IndexType: arrow.PrimitiveTypes.Int32, ValueType: arrow.BinaryTypes.String, Ordered: declared.Ordered,
			}
		}
		return arrow.BinaryTypes.String
	}
	switch node.PhysicalType() {
	case parquet.Types.Boolean:
		return arrow.FixedWidthTypes.Boolean
	case parquet.Types.Int32:
		return arrow.PrimitiveTypes.Int32
	case parquet.Types.Int64:
		if declared, ok := f.field.Type.(*arrow.DurationType); ok {
			return declared
		}
		return arrow.PrimitiveTypes.Int64
	case parquet.Types.Int96:
		return &arrow.TimestampType{Unit: arrow.Nanosecond}
	case parquet.Types.Float:
		return arrow.PrimitiveTypes.Float32
	case parquet.Types.Double:
		return arrow.PrimitiveTypes.Float64
	case parquet.Types.FixedLenByteArray:
		return &arrow.FixedSizeBinaryType{ByteWidth: node.TypeLength()}
	}
	return arrow.BinaryTypes.Binary
}

const noFieldID = -1

// parquetNode returns the schema of a field that holds the given Arrow type.
func parquetNode(name string, storage arrow.DataType, repetition parquet.Repetition) (schema.Node, error) {
	switch t := storage.(type) {
	case arrow.ExtensionType:
		return parquetNode(name, t.StorageType(), repetition)
	case *arrow.DictionaryType:
		if !arrow.IsNested(t.ValueType.ID()) {
			return parquetNode(name, t.ValueType, repetition)
		}
	case *arrow.StructType:
		children, err := parquetNodes(t.Fields(), parquet.Repetitions.Optional)
		if err != nil {
			return nil, err
		}
		return schema.NewGroupNode(name, repetition, children, noFieldID)
	case *arrow.MapType:
		fields := []arrow.Field{{Name: "key", Type: t.KeyType()}, {Name: "value", Type: t.ItemType()}}
		pair, err := parquetNodes(fields, parquet.Repetitions.Required)
		if err != nil {
			return nil, err
		}
		return repeatedNode(name, repetition, schema.MapLogicalType{}, "key_value", pair)
	case arrow.ListLikeType:
		element, err := parquetNode("element", t.Elem(), parquet.Repetitions.Optional)
		if err != nil {
			return nil, err
		}
		return repeatedNode(name, repetition, schema.NewListLogicalType(), "list", schema.FieldList{element})
	}
	physical, logical, length := leafType(storage)
	if physical == parquet.Types.Undefined {
		return nil, fault.New(fault.Unsupported, "", "Parquet has no type for %s; write Arrow files instead", storage)
	}
	return schema.NewPrimitiveNodeLogical(name, repetition, logical, physical, length, noFieldID)
}

// parquetNodes makes every field but the first optional.
func parquetNodes(fields []arrow.Field, first parquet.Repetition) (schema.FieldList, error) {
	nodes := make(schema.FieldList, len(fields))
	for i, field := range fields {
		var err error
		if nodes[i], err = parquetNode(field.Name, field.Type, first); err != nil {
			return nil, err
		}
		first = parquet.Repetitions.Optional
	}
	return nodes, nil
}

func repeatedNode(
	name string, repetition parquet.Repetition, logical schema.LogicalType, inner string, fields schema.FieldList,
) (schema.Node, error) {
	repeated, err := schema.NewGroupNode(inner, parquet.Repetitions.Repeated, fields, noFieldID)
	if err != nil {
		return nil, err
	}
	return schema.NewGroupNodeLogical(name, repetition, schema.FieldList{repeated}, logical, noFieldID)
}

func leafType(storage arrow.DataType) (physical parquet.Type, logical schema.LogicalType, length int) {
	types, plain := parquet.Types, schema.NoLogicalType{}
	switch t := storage.(type) {
	case *arrow.NullType:
		return types.Int32, schema.NullLogicalType{}, 0
	case *arrow.BooleanType:
		return types.Boolean, plain, 0
	case *arrow.Int32Type:
		return types.Int32, plain, 0
	case *arrow.Int64Type, *arrow.DurationType:
		return types.Int64, plain, 0
	case *arrow.Int8Type, *arrow.Int16Type, *arrow.Uint8Type, *arrow.Uint16Type, *arrow.Uint32Type:
		bits := int8(t.(arrow.FixedWidthDataType).BitWidth())
		return types.Int32, schema.NewIntLogicalType(bits, arrow.IsSignedInteger(t.ID())), 0
	case *arrow.Uint64Type:
		return types.Int64, schema.NewIntLogicalType(64, false), 0
	case *arrow.Float16Type:
		return types.FixedLenByteArray, schema.Float16LogicalType{}, 2
	case *arrow.Float32Type:
		return types.Float, plain, 0
	case *arrow.Float64Type:
		return types.Double, plain, 0
	case arrow.DecimalType:
		bytes := int(math.Ceil((float64(t.GetPrecision())*math.Log2(10) + 1) / 8))
		return types.FixedLenByteArray, schema.NewDecimalLogicalType(t.GetPrecision(), t.GetScale()), bytes
	case *arrow.Date32Type, *arrow.Date64Type:
		return types.Int32, schema.DateLogicalType{}, 0
	case *arrow.Time32Type:
		return types.Int32, schema.NewTimeLogicalType(true, schema.TimeUnitMillis), 0
	case *arrow.Time64Type:
		return types.Int64, schema.NewTimeLogicalType(true, parquetUnits[t.Unit]), 0
	case *arrow.TimestampType:
		return types.Int64, schema.NewTimestampLogicalType(t.TimeZone != "", parquetUnits[t.Unit]), 0
	case *arrow.FixedSizeBinaryType:
		return types.FixedLenByteArray, plain, t.ByteWidth
	case arrow.BinaryDataType:
		if t.IsUtf8() {
			return types.ByteArray, schema.StringLogicalType{}, 0
		}
		return types.ByteArray, plain, 0
	}
	return types.Undefined, nil, 0
}
