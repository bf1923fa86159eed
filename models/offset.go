package models

import (
	"math"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/kernel"
)

// WithOffset returns the matrix with a known part of the linear predictor, so that η = Xβ + offset in every fit
// and prediction on it. The offset has the length of the terms, and nil removes it. It keeps the slice.
// The multinomial family takes none.
func (x *Matrix) WithOffset(offset []float64) (*Matrix, error) {
	if offset != nil && len(offset) != x.length {
		return nil, fault.New(fault.InvalidData, "", "the offset has %d rows and the predictors %d", len(offset), x.length)
	}
	with := *x
	with.offset = offset
	return &with, nil
}

// addOffset adds any offset to the linear predictors of some rows.
func (x *Matrix) addOffset(eta []float64, rows kernel.Rows) {
	if x.offset == nil {
		return
	}
	for i, row := range rows.Numbers() {
		eta[i] += x.offset[row]
	}
}

// checkOffset refuses one that is not finite, or that the family has no place for.
func (x *Matrix) checkOffset(family Family) error {
	if x.offset == nil {
		return nil
	}
	if family == Multinomial {
		return fault.New(fault.Unsupported, "", "a multinomial model has several equations, so it cannot have an offset")
	}
	for _, row := range x.rows.Numbers() {
		if value := x.offset[row]; math.IsNaN(value) || math.IsInf(value, 0) {
			return fault.New(fault.InvalidData, "", "the offset is %v in row %d; it must be finite", value, row+1)
		}
	}
	return nil
}

// typicalOffset is what a starting intercept must make up for.
func (p *problem) typicalOffset() float64 {
	if p.x.offset == nil {
		return 0
	}
	return p.x.roughMean(p.x.offset)
}
