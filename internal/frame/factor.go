package frame

import (
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/mi/mi/arrowio"
)

// Factor numbers the distinct values of a vector in their order: a category's
// declared order, or ascending.
type Factor struct {
	Codes  []int32   // −1 where the value is NaN
	Values []float64 // one for each code
}

// FactorOf numbers the distinct values.
func FactorOf(values []float64) Factor {
	low, high, whole := math.Inf(1), math.Inf(-1), true
	for _, value := range values {
		if value < low {
			low = value
		}
		if value > high {
			high = value
		}
		if value != float64(int64(value)) && !math.IsNaN(value) {
			whole = false
		}
	}
	if span := high - low; whole && span >= 0 && span <= float64(len(values)+1024) {
		return factorOfSmallRange(values, low, int(span)+1)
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

// factorOfSmallRange is the common case of codes, which needs no hashing.
func factorOfSmallRange(values []float64, low float64, span int) Factor {
	f, codes := Factor{Codes: make([]int32, len(values))}, make([]int32, span)
	for row, value := range values {
		if f.Codes[row] = -1; !math.IsNaN(value) {
			f.Codes[row] = int32(value - low)
			codes[f.Codes[row]] = 1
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
