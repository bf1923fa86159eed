package models

// multiplyRows adds Xβ in some rows to dst. It takes consecutive numeric columns four at a time, so that a
// row's number and its sum are loaded once for all four. The terms are added in their own order.
func (x *Matrix) multiplyRows(dst, beta []float64, rows []int32) {
	dst = dst[:len(rows)]
	for terms := x.terms; len(terms) > 0; {
		if len(terms) >= 4 && terms[0].isNumeric() && terms[1].isNumeric() && terms[2].isNumeric() && terms[3].isNumeric() {
			addFourColumns(dst, (*[4]Term)(terms), [4]float64(beta), rows)
			terms, beta = terms[4:], beta[4:]
			continue
		}
		width := len(terms[0].Names)
		terms[0].addProduct(dst, beta[:width], rows)
		terms, beta = terms[1:], beta[width:]
	}
}

func (t *Term) isNumeric() bool { return t.Codes == nil && t.Values != nil }

func addFourColumns(dst []float64, terms *[4]Term, slopes [4]float64, rows []int32) {
	a := terms[0].Values
	b, c, d := terms[1].Values[:len(a)], terms[2].Values[:len(a)], terms[3].Values[:len(a)]
	slopeA, slopeB, slopeC, slopeD := slopes[0], slopes[1], slopes[2], slopes[3]
	dst = dst[:len(rows)]
	for i, row := range rows {
		dst[i] = dst[i] + slopeA*a[row] + slopeB*b[row] + slopeC*c[row] + slopeD*d[row]
	}
}

// addProduct adds the term times its slopes.
func (t *Term) addProduct(dst, slopes []float64, rows []int32) {
	codes, values := t.Codes, t.Values
	dst = dst[:len(rows)]
	switch {
	case codes != nil && values == nil:
		shifted := append(make([]float64, 1, 32), slopes...) // A branch on the code would be mispredicted.
		for i, row := range rows {
			code := codes[row]
			dst[i] += shifted[(code|code>>31)+1]
		}
	case codes != nil:
		for i, row := range rows {
			if code := codes[row]; code >= 0 {
				dst[i] += slopes[code] * values[row]
			}
		}
	case values != nil:
		slope := slopes[0]
		for i, row := range rows {
			dst[i] += slope * values[row]
		}
	default:
		fill(dst, slopes[0])
	}
}
