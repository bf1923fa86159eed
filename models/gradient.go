package models

import "gonum.org/v1/gonum/floats"

// termsAtOnce is how many numeric columns a gradient reads together. One sum alone would wait on its own
// additions, and on memory. Each is still added in the order of the rows.
const termsAtOnce = 4

// termGroups returns where each task's terms start, and then their number. A task has one term, or
// consecutive numeric ones.
func termGroups(terms []Term) []int {
	var starts []int
	for i := range terms {
		joins := i > 0 && terms[i].isNumeric() && terms[i-1].isNumeric() && i-starts[len(starts)-1] < termsAtOnce
		if !joins {
			starts = append(starts, i)
		}
	}
	return append(starts, len(terms))
}

// addWeightedTerms is addWeighted for one of termGroups.
func addWeightedTerms(terms []Term, sums []float64, stride int, rows []int32, weights []float64, groups []int32) {
	if len(terms) > 1 && groups == nil {
		dots := fourDots(terms, rows, weights)
		floats.Add(sums[:len(terms)], dots[:len(terms)])
		return
	}
	for i := range terms {
		terms[i].addWeighted(sums, stride, rows, weights, groups)
		sums = sums[len(terms[i].Names):]
	}
}

// fourDots repeats the last term if there are fewer than four.
func fourDots(terms []Term, rows []int32, weights []float64) [termsAtOnce]float64 {
	column := func(j int) []float64 { return terms[min(j, len(terms)-1)].Values }
	a := column(0)
	b, c, d := column(1)[:len(a)], column(2)[:len(a)], column(3)[:len(a)]
	var sumA, sumB, sumC, sumD float64
	for i, weight := range weights[:len(rows)] {
		row := rows[i]
		sumA += weight * a[row]
		sumB += weight * b[row]
		sumC += weight * c[row]
		sumD += weight * d[row]
	}
	return [...]float64{sumA, sumB, sumC, sumD}
}
