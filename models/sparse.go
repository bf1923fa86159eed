package models

import (
	"slices"

	"github.com/mi/mi/internal/base/kernel"
)

// leastSparse is the number of dummies below which a factor is never worth holding sparsely.
const leastSparse = 6

// shape chooses which factors a pass holds sparsely: those with the most dummies, and as many of them as
// makes it cheapest. That depends on the terms' widths alone, and so do the sums' last digits.
func (x *Matrix) shape(columns, grams int) kernel.Shape {
	var factors []kernel.Run
	first := 0
	for _, term := range x.terms {
		if len(term.Names) >= leastSparse {
			factors = append(factors, kernel.Run{First: first, Count: len(term.Names)})
		}
		first += len(term.Names)
	}
	slices.SortStableFunc(factors, func(a, b kernel.Run) int { return b.Count - a.Count })
	best, least, dense := 0, cyclesPerRow(columns, 0, grams), columns
	for i, factor := range factors {
		dense -= factor.Count
		if cycles := cyclesPerRow(dense, i+1, grams); cycles < least {
			best, least = i+1, cycles
		}
	}
	slices.SortFunc(factors[:best], func(a, b kernel.Run) int { return a.First - b.First })
	return kernel.NewShape(columns, factors[:best]...)
}

// cyclesPerRow is a pass's rough cost with the widest vectors, which do a dozen dense products in the time
// that a sparse one takes. Narrower vectors only gain more from what it chooses.
func cyclesPerRow(denseColumns, sparseFactors, grams int) float64 {
	dense, sparse := float64(denseColumns), float64(sparseFactors)
	packing := dense/2 + 6*sparse
	products := dense*(dense+4)/24 + 1.3*sparse*dense + sparse*(sparse+3)
	return packing + float64(grams)*products
}

// packEntries writes a row in no column as a zero in the first: a branch would be mispredicted.
func (t *Term) packEntries(e *kernel.Entries, rows []int32) {
	for i, row := range rows {
		code := t.Codes[row]
		negative := code >> 31
		e.Codes[i] = code &^ negative
		e.Values[i] = zeroOrOne[(negative+1)&1]
	}
	if t.Values == nil {
		return
	}
	for i, row := range rows {
		if t.Codes[row] >= 0 {
			e.Values[i] = t.Values[row]
		}
	}
}
