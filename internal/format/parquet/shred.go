package parquet

import (
	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
)

// shreds is an array on the way to one of its Parquet leaf columns, in the
// record-shredding form of Melnik et al. (2010): a slot for each value, null or
// empty list, with its definition and repetition levels.
type shreds struct {
	values      arrow.Array
	positions   []int32 // in values; absent where the path has already ended
	definitions []int16
	repetitions []int16
	depth       int16 // lists entered so far
}

const absent = -1

// shred returns rows [from, to) of an optional field, leaf by leaf, as
// parquetNode lays them out.
func shred(values arrow.Array, from, to int) []shreds {
	n := to - from
	s := shreds{
		values:      values,
		positions:   make([]int32, n),
		definitions: make([]int16, n),
		repetitions: make([]int16, n),
	}
	for i := range s.positions {
		s.positions[i] = int32(from + i)
	}
	return s.leaves(true)
}

func (s shreds) leaves(optional bool) []shreds {
	switch a := s.values.(type) {
	case array.ExtensionArray:
		s.values = a.Storage()
		return s.leaves(optional)
	case *array.Dictionary:
		return s.lookUp(a).leaves(optional)
	}
	if optional {
		s = s.define()
	}
	var leaves []shreds
	switch a := s.values.(type) {
	case *array.Struct:
		for i := range a.NumField() {
			leaves = append(leaves, s.child(a.Field(i)).leaves(true)...)
		}
	case *array.Map:
		pairs := s.repeat(a)
		leaves = append(pairs.child(a.Keys()).leaves(false), pairs.child(a.Items()).leaves(true)...)
	case array.ListLike:
		leaves = s.repeat(a).leaves(true)
	default:
		leaves = []shreds{s}
	}
	return leaves
}

func (s shreds) child(values arrow.Array) shreds {
	s.values = values
	return s
}

func (s shreds) lookUp(a *array.Dictionary) shreds {
	positions := make([]int32, len(s.positions))
	for i, position := range s.positions {
		positions[i] = absent
		if position != absent && a.IsValid(int(position)) {
			positions[i] = int32(a.GetValueIndex(int(position)))
		}
	}
	s.values, s.positions = a.Dictionary(), positions
	return s
}

func (s shreds) define() shreds {
	positions, definitions := make([]int32, len(s.positions)), make([]int16, len(s.positions))
	allNull := s.values.DataType().ID() == arrow.NULL
	complete := s.values.NullN() == 0
	for i, position := range s.positions {
		positions[i], definitions[i] = absent, s.definitions[i]
		if position != absent && !allNull && (complete || s.values.IsValid(int(position))) {
			positions[i] = position
			definitions[i]++
		}
	}
	s.positions, s.definitions = positions, definitions
	return s
}

func (s shreds) repeat(a array.ListLike) shreds {
	inner := shreds{values: a.ListValues(), depth: s.depth + 1}
	add := func(position int32, definition, repetition int16) {
		inner.positions = append(inner.positions, position)
		inner.definitions = append(inner.definitions, definition)
		inner.repetitions = append(inner.repetitions, repetition)
	}
	for i, position := range s.positions {
		var start, end int64
		if position != absent {
			start, end = a.ValueOffsets(int(position))
		}
		if start == end {
			add(absent, s.definitions[i], s.repetitions[i])
		}
		repetition := s.repetitions[i]
		for element := start; element < end; element++ {
			add(int32(element), s.definitions[i]+1, repetition)
			repetition = inner.depth
		}
	}
	return inner
}
