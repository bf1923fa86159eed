package models

// termsAtOnce is how many numeric columns a gradient reads together. One sum alone would wait on its own
// additions, and on memory. Each is still added in the order of the rows.
const termsAtOnce = 4

// addWeightedTerms is addWeighted for consecutive terms.
func addWeightedTerms(terms []Term, sums []float64, stride int, rows []int32, weights []float64, groups []int32) {
	if len(terms) == termsAtOnce && groups == nil &&
		terms[0].isNumeric() && terms[1].isNumeric() && terms[2].isNumeric() && terms[3].isNumeric() {
		addFourDots(sums, terms, rows, weights)
		return
	}
	for i := range terms {
		terms[i].addWeighted(sums, stride, rows, weights, groups)
		sums = sums[len(terms[i].Names):]
	}
}

func addFourDots(sums []float64, terms []Term, rows []int32, weights []float64) {
	a := terms[0].Values
	b, c, d := terms[1].Values[:len(a)], terms[2].Values[:len(a)], terms[3].Values[:len(a)]
	var sumA, sumB, sumC, sumD float64
	for i, weight := range weights[:len(rows)] {
		row := rows[i]
		sumA += weight * a[row]
		sumB += weight * b[row]
		sumC += weight * c[row]
		sumD += weight * d[row]
	}
	sums[0] += sumA
	sums[1] += sumB
	sums[2] += sumC
	sums[3] += sumD
}
