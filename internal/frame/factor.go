package frame

import (
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/base/kernel"
)

// Factor numbers the distinct values of a vector in their order: a category's
// declared order, or ascending.
type Factor struct {
	Codes  []int32   // −1 where the value is NaN
	Values []float64 // one for each code
}

// FactorOf numbers the distinct values.
func FactorOf(values []float64) Factor {
	if e := kernel.ExtremesOf(values); e.Greatest >= e.Least && e.Greatest-e.Least <= float64(len(values)+1024) {
		if offsets, whole := offsetsOf(values, e.Least); whole {
			return factorOfOffsets(offsets, e.Least+0, int(e.Greatest-e.Least)+1)
		}
	}
	codes := map[float64]int32{}
	for _, value := range values {
		if !math.IsNaN(value) {
			codes[value+0] = 0 // Adding zero turns −0 into 0.
		}
	}
	f := Factor{Codes: make([]int32, len(values)), Values: slices.Sorted(maps.Keys(codes))}
	for code, value := range f.Values {
		codes[value] = int32(code)
	}
	for row, value := range values {
		if f.Codes[row] = -1; !math.IsNaN(value) {
			f.Codes[row] = codes[value]
		}
	}
	return f
}

// offsetsOf is for the common case of whole codes in a small range, which needs no hashing.
func offsetsOf(values []float64, low float64) (offsets []int32, whole bool) {
	if low != math.Trunc(low) {
		return nil, false
	}
	offsets = make([]int32, len(values))
	for row, value := range values {
		if offsets[row] = int32(value - low); low+float64(offsets[row]) != value {
			if offsets[row] = -1; !math.IsNaN(value) {
				return nil, false
			}
		}
	}
	return offsets, true
}

// factorOfOffsets closes up the gaps, in place.
func factorOfOffsets(offsets []int32, low float64, span int) Factor {
	f, codes := Factor{Codes: offsets}, make([]int32, span)
	for _, offset := range offsets {
		if offset >= 0 {
			codes[offset] = 1
		}
	}
	for offset, present := range codes {
		if present == 1 {
			codes[offset] = int32(len(f.Values))
			f.Values = append(f.Values, low+float64(offset))
		}
	}
	if len(f.Values) < span {
		for row, offset := range f.Codes {
			if offset >= 0 {
				f.Codes[row] = codes[offset]
			}
		}
	}
	return f
}

// Cross numbers the pairs of codes that occur, in order of the outer code and
// then the inner. Pair returns the two codes behind each value.
func Cross(outer []int32, inner Factor) Factor {
	if count := len(inner.Values); len(outer) > 0 {
		if span := (int(slices.Max(outer)) + 1) * count; span >= 0 && span <= len(outer)+1024 {
			offsets := make([]int32, len(outer))
			for row, code := range inner.Codes[:len(outer)] {
				offsets[row] = (outer[row]*int32(count) + code) | (outer[row]|code)>>31 // −1 if either is negative.
			}
			return factorOfOffsets(offsets, 0, span)
		}
	}
	keys, width := make([]float64, len(outer)), float64(len(inner.Values))
	for row, code := range outer {
		if keys[row] = math.NaN(); code >= 0 && inner.Codes[row] >= 0 {
			keys[row] = float64(code)*width + float64(inner.Codes[row])
		}
	}
	return FactorOf(keys)
}

// Pair splits a value of Cross(outer, f).
func (f Factor) Pair(crossed float64) (outer, inner int) {
	return int(crossed) / len(f.Values), int(crossed) % len(f.Values)
}

var plainNumbers = arrowio.Floats("", nil)

// Label returns one of the vector's values as text.
func (v Vector) Label(value float64) string {
	switch {
	case v.Kind == Categories:
		return v.Levels[int(value)]
	case v.Kind == Conditions:
		return strconv.FormatBool(value != 0)
	case v.column != nil:
		return v.column.Label(value)
	case v.Scale.IsTime():
		return v.Scale.Format(value)
	}
	return plainNumbers.Label(value)
}

// TermLabel is Label as R spells it in the name of a term.
func (v Vector) TermLabel(value float64) string {
	if v.Kind == Conditions {
		return strings.ToUpper(v.Label(value))
	}
	return v.Label(value)
}

func (v Vector) asCategories() Vector {
	if v.Kind == Categories {
		v.column = nil // Asked for, so no longer in doubt.
		return v
	}
	f := FactorOf(v.Values)
	categories := Vector{Kind: Categories, Values: slices.Clone(v.Values)}
	for _, value := range f.Values {
		categories.Levels = append(categories.Levels, v.TermLabel(value))
	}
	for row, code := range f.Codes {
		if code >= 0 {
			categories.Values[row] = float64(code)
		}
	}
	return categories
}
