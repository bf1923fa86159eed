package reml

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// criterion is −2 times the restricted log-likelihood of the ratios, with β and σ² profiled out:
//
//	log|V| + log|X'V⁻¹X| + (n − p) log(e'V⁻¹e)      where Var(y) = σ²V
//
// All of it comes from A = Z'V⁻¹Z, where Z is the predictors and then the outcome, transformed so that A is
// the identity when the ratios are zero. In the terms of [Posterior],
//
//	A = W + Σ (r/P) SS' over the innermost clusters − Σ λr SS' over the others
//
// and W, the cross-product within clusters, does not depend on the ratios.
type criterion struct {
	nest   *Nest
	df     float64   // n − p
	width  int       // of Z
	sums   []float64 // S, for one innermost cluster after another
	within *mat.SymDense
	sizes  []size
}

// size is the innermost clusters that have one precision, and so share a factor in A.
type size struct {
	precision float64
	count     int
	root      []float64 // at most width rows, with the same cross-product as the clusters' S
}

func newCriterion(nest *Nest, sums []float64, width int) *criterion {
	c := &criterion{nest: nest, df: float64(len(nest.clusterOf) - (width - 1)), width: width, sums: sums}
	byPrecision := map[float64][]float64{}
	for cluster, precision := range nest.precisions {
		if precision > 0 {
			byPrecision[precision] = append(byPrecision[precision], sums[cluster*width:][:width]...)
		}
	}
	within := mat.NewSymDense(width, nil)
	for _, precision := range slices.Sorted(maps.Keys(byPrecision)) {
		rows := byPrecision[precision]
		s := size{precision: precision, count: len(rows) / width, root: rows}
		if s.count > width {
			s.root = rootOf(addSquares(mat.NewSymDense(width, nil), 1, rows), 0)
		}
		addSquares(within, -1/precision, s.root)
		c.sizes = append(c.sizes, s)
	}
	for j := range width {
		within.SetSym(j, j, 1+within.At(j, j))
	}
	// Of a column that is constant within clusters only rounding is left, which a large ratio would magnify.
	const rounding = 1e-10
	c.within = addSquares(mat.NewSymDense(width, nil), 1, rootOf(within, rounding))
	// If the outcome is such a column, a trace of variance keeps the ratio finite, and σ²λ right.
	const trace = 1e-7
	c.within.SetSym(width-1, width-1, c.within.At(width-1, width-1)+trace)
	return c
}

// addSquares adds to a matrix, which it returns, a multiple of the cross-product of some rows.
func addSquares(a *mat.SymDense, factor float64, rows []float64) *mat.SymDense {
	width := a.SymmetricDim()
	z := blas64.General{Rows: len(rows) / width, Cols: width, Stride: width, Data: rows}
	blas64.Syrk(blas.Trans, factor, z, 1, a.RawSymmetric())
	return a
}

// rootOf returns rows whose cross-product is the matrix, less its eigenvalues up to a floor.
func rootOf(a *mat.SymDense, floor float64) (rows []float64) {
	var eigen mat.EigenSym
	if !eigen.Factorize(a, true) {
		return []float64{math.NaN()}
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	for j, value := range eigen.Values(nil) {
		if value > floor {
			row := mat.Col(nil, j, &vectors)
			floats.Scale(math.Sqrt(value), row)
			rows = append(rows, row...)
		}
	}
	return rows
}

// point is the criterion at some ratios. Its numbers are NaN if rounding has left A singular.
type point struct {
	ratios       []float64
	factor       *mat.TriDense // U, with A = U'U
	determinants float64       // log|V| + log|X'V⁻¹X|, up to a constant
	deviance     float64
}

func (c *criterion) at(ratios []float64) point {
	a := mat.NewSymDense(c.width, nil)
	a.CopySym(c.within)
	determinants := c.addInnermost(a, ratios[len(ratios)-1])
	if len(ratios) > 1 {
		determinants += c.addOuter(a, c.nest.At(ratios))
	}
	var cholesky mat.Cholesky
	if !cholesky.Factorize(a) {
		return point{ratios: ratios, determinants: math.NaN(), deviance: math.NaN()}
	}
	u, outcome := new(mat.TriDense), c.width-1
	cholesky.UTo(u)
	for j := range outcome {
		determinants += 2 * math.Log(u.At(j, j))
	}
	return point{ratios, u, determinants, determinants + 2*c.df*math.Log(u.At(outcome, outcome))}
}

// addInnermost adds that level's part of A, and returns its part of log|V|.
func (c *criterion) addInnermost(a *mat.SymDense, ratio float64) (logDeterminant float64) {
	for _, s := range c.sizes {
		addSquares(a, 1/(s.precision*(1+ratio*s.precision)), s.root)
		logDeterminant += float64(s.count) * math.Log1p(ratio*s.precision)
	}
	return logDeterminant
}

// addOuter does the same for the other levels.
func (c *criterion) addOuter(a *mat.SymDense, p *Posterior) (logDeterminant float64) {
	sums := c.sums
	for l := len(p.ratios) - 2; l >= 0; l-- {
		sums = p.passUp(l+1, sums, c.width)
		for cluster, precision := range p.precisions[l] {
			addSquares(a, -p.ratios[l]*p.retained[l][cluster], sums[cluster*c.width:][:c.width])
			logDeterminant += math.Log1p(p.ratios[l] * precision)
		}
	}
	return logDeterminant
}

// derivatives returns the deviance's gradient in the ratios, and the expected information about log σ² and
// then the ratios. Since V is linear in them, and with d the determinants, twice that information is n − p for
// log σ², ∂d/∂λ between it and a ratio, and −∂²d/∂λ∂λ' between ratios.
func (c *criterion) derivatives(here point) (gradient []float64, information *mat.SymDense) {
	steps := c.nest.At(here.ratios).steps()
	information = mat.NewSymDense(len(steps)+1, nil)
	information.SetSym(0, 0, c.df/2)
	for l, h := range steps {
		up, down := c.at(moved(here.ratios, l, h)), c.at(moved(here.ratios, l, -h))
		gradient = append(gradient, (up.deviance-down.deviance)/(2*h))
		information.SetSym(0, l+1, (up.determinants-down.determinants)/(4*h))
		information.SetSym(l+1, l+1, (2*here.determinants-up.determinants-down.determinants)/(2*h*h))
		for k, g := range steps[:l] {
			across := func(from point) float64 {
				return c.at(moved(from.ratios, k, g)).determinants - c.at(moved(from.ratios, k, -g)).determinants
			}
			information.SetSym(k+1, l+1, (across(down)-across(up))/(8*g*h))
		}
	}
	return gradient, information
}
