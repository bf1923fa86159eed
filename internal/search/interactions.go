package search

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// AddInteractions extends a fit by products of two forms that are in it. There are too many to try
// them all, so a score test of each picks the few that go on to stepwise selection.
func (f *Fit) AddInteractions() {
	const rounds, mostTried = 2, 80 // columns
	for range rounds {
		before := len(f.Terms)
		products, tests := f.screen()
		var tried []Term
		for width := 0; len(products) > 0 && width < mostTried; products = products[1:] {
			if own := f.space.widthOf(products[0]); own <= f.room {
				tried = append(tried, products[0])
				width += own
			}
		}
		if len(tried) == 0 {
			return
		}
		f.space.step([]*Fit{f}, f.space.newDesign(f.columns, tried), tests)
		if len(f.Terms) == before || len(tried) == tests {
			return
		}
	}
}

func (s *Space) widthOf(t Term) int { return len(s.formColumns(t[0])) * len(s.formColumns(t[1])) }

// factors returns the forms that can be multiplied. A long-tailed predictor is not among them if its log is.
func (f *Fit) factors() []Form {
	var forms []Form
	for _, p := range f.space.predictors {
		isOwnLog := func(t Term) bool { return len(t) == 1 && t[0].Predictor == p && t[0].Shape == Log }
		if !p.skewed || !slices.ContainsFunc(f.Terms, isOwnLog) {
			forms = append(forms, p.main)
		}
	}
	for _, term := range f.Terms {
		if len(term) == 1 {
			forms = append(forms, term[0])
		}
	}
	return forms
}

// screen returns the products that show a sign of mattering, best first, and how many it looked at.
func (f *Fit) screen() (products []Term, tests int) {
	const fewEnough = 20 // to try them all
	forms := f.factors()
	var columns [][]float64
	positions := make([][]int, len(forms))
	for i, form := range forms {
		own := f.space.formColumns(form)
		positions[i] = sequence(len(columns), len(own))
		columns = append(columns, own...)
	}
	if len(forms) < 2 || len(columns) == 0 {
		return nil, 0
	}
	scores := f.scoreTests(columns)
	type candidate struct {
		term Term
		z    float64 // its χ², standardized
	}
	var candidates []candidate
	for i, a := range forms {
		for j, b := range forms[:i] {
			term := Term{b, a}
			isTaken := slices.ContainsFunc(f.Terms, func(t Term) bool { return slices.Equal(t, term) })
			df := float64(len(positions[i]) * len(positions[j]))
			if a.Predictor == b.Predictor || isTaken || df == 0 {
				continue
			}
			candidates = append(candidates, candidate{term, (blockSum(scores, positions[i], positions[j]) - df) / math.Sqrt(2*df)})
		}
	}
	tests = len(candidates)
	if tests > fewEnough {
		candidates = slices.DeleteFunc(candidates, func(c candidate) bool { return !(c.z > 1) })
	}
	slices.SortStableFunc(candidates, func(a, b candidate) int { return cmp.Compare(b.z, a.z) })
	for _, c := range candidates {
		products = append(products, c.term)
	}
	return products, tests
}

func blockSum(matrix [][]float64, rows, columns []int) (sum float64) {
	for _, i := range rows {
		for _, j := range columns {
			sum += matrix[i][j]
		}
	}
	return sum
}

// scoreTests returns, for each pair of columns a and b once centred, (Σ w·e·a·b)²/Σ(w·e·a·b)², with e the
// residuals. With several responses it is the mean over the three that vary most.
func (f *Fit) scoreTests(columns [][]float64) [][]float64 {
	const mostResponses = 3
	residuals := slices.Clone(f.Residuals)
	slices.SortStableFunc(residuals, func(a, b []float64) int { return cmp.Compare(stat.Variance(b, nil), stat.Variance(a, nil)) })
	residuals = residuals[:min(len(residuals), mostResponses)]

	means := make([]float64, len(columns))
	for j, column := range columns {
		means[j] = floats.Sum(column) / float64(len(column))
	}
	tests := newSquare(len(columns))
	for _, residual := range residuals {
		positive, negative, sizes := f.space.splitBySign(residual)
		above, below := positive.products(columns, means), negative.products(columns, means)
		variances := productsOf(len(columns), len(sizes), func(dst []float64, j, first int) {
			column, sizes, mean := columns[j][first:][:len(dst)], sizes[first:][:len(dst)], means[j]
			for i, value := range column {
				dst[i] = (value - mean) * (value - mean) * sizes[i]
			}
		})
		for i, row := range tests {
			for j := range row {
				if score := above[i][j] - below[i][j]; variances[i][j] > 0 {
					row[j] += score * score / variances[i][j] / float64(len(residuals))
				}
			}
		}
	}
	return tests
}

// weightedRows is some rows, with the roots of their weights.
type weightedRows struct {
	rows  []int32
	roots []float64
}

// splitBySign makes weights of the weighted residuals, in two parts since cross-products take only
// weights above zero. It also returns every row's size.
func (s *Space) splitBySign(residuals []float64) (positive, negative weightedRows, sizes []float64) {
	sizes = make([]float64, s.rows)
	for i, e := range residuals {
		if s.roots != nil {
			e *= s.roots[i] * s.roots[i]
		}
		sizes[i] = math.Abs(e)
		part := &positive
		if e < 0 {
			part = &negative
		}
		part.rows = append(part.rows, int32(i))
		part.roots = append(part.roots, math.Sqrt(sizes[i]))
	}
	return positive, negative, sizes
}

// products returns the weighted cross-products of some columns about their means.
func (w weightedRows) products(columns [][]float64, means []float64) [][]float64 {
	return productsOf(len(columns), len(w.rows), func(dst []float64, j, first int) {
		column, roots, mean := columns[j], w.roots[first:][:len(dst)], means[j]
		for i, row := range w.rows[first:][:len(dst)] {
			dst[i] = (column[row] - mean) * roots[i]
		}
	})
}
