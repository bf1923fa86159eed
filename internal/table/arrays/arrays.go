// Package arrays builds Arrow arrays from Go slices, and reads them whatever their width.
package arrays

import (
	"errors"
	"fmt"
	"math"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/bitutil"
	"github.com/apache/arrow-go/v18/arrow/memory"
)

// The limits of what a float64 holds exactly.
const (
	LargestExactInteger = 1 << 53
	// Any 15 decimal digits survive the trip through a float64.
	LargestExactDecimal = 1e15
)

// MillisecondsPerDay converts between Arrow's two types of date.
const MillisecondsPerDay = 24 * 60 * 60 * 1000

// ErrTextTooLong is for text that the 32-bit offsets of an array cannot reach.
var ErrTextTooLong = errors.New("it holds more than 2 GB of text; leave it out")

// Allocator leaves Arrow's buffers to the garbage collector, so nothing here
// needs to release them.
var Allocator = memory.NewGoAllocator()

// Fixed wraps a validity bitmap, nil if all are valid, and the data buffers.
func Fixed(storage arrow.DataType, n int, valid []byte, data ...[]byte) arrow.Array {
	buffers, nulls := []*memory.Buffer{nil}, 0
	if valid != nil {
		buffers[0], nulls = memory.NewBufferBytes(valid), n-bitutil.CountSetBits(valid, 0, n)
	}
	for _, bytes := range data {
		buffers = append(buffers, memory.NewBufferBytes(bytes))
	}
	return array.MakeFromData(array.NewData(storage, n, buffers, nil, nulls, 0))
}

// Bitmap returns n bits, as Arrow stores booleans and validity.
func Bitmap(n int, set func(int) bool) []byte {
	bits := make([]byte, bitutil.BytesForBits(int64(n)))
	for i := range n {
		if set(i) {
			bitutil.SetBit(bits, i)
		}
	}
	return bits
}

// Pack converts numbers to a stored type, leaving zero for a NaN.
func Pack[T arrow.FixedWidthType](values []float64, convert func(float64) T) []byte {
	packed := make([]T, len(values))
	for i, value := range values {
		if !math.IsNaN(value) {
			packed[i] = convert(value)
		}
	}
	return arrow.GetBytes(packed)
}

// FromLabels returns n values, each parsed from its text.
func FromLabels(storage arrow.DataType, n int, label func(int) (text string, valid bool)) (arrow.Array, error) {
	builder := array.NewBuilder(Allocator, storage)
	for i := range n {
		text, valid := label(i)
		if !valid {
			builder.AppendNull()
		} else if strings, ok := builder.(interface{ AppendString(string) }); ok {
			strings.AppendString(text)
		} else if err := builder.AppendValueFromString(text); err != nil {
			return nil, fmt.Errorf("%q is not a %s: %w", text, storage, err)
		}
	}
	return builder.NewArray(), nil
}

// Concatenate joins arrays of one type end to end. A single one is not copied.
func Concatenate(storage arrow.DataType, chunks []arrow.Array) (arrow.Array, error) {
	switch len(chunks) {
	case 0:
		return array.NewBuilder(Allocator, storage).NewArray(), nil
	case 1:
		return chunks[0], nil
	}
	return array.Concatenate(chunks, Allocator)
}
