// Package raoscott tests the independence of a two-way table's rows and columns, from its cell shares and their
// covariance in each file of a release.
package raoscott

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/mi/mi/combine"
)

// Why a table may have no test.
var (
	ErrOneWay     = errors.New("the table has only one row or one column")
	ErrNegative   = errors.New("negative weights give a cell a share below zero")
	ErrNoVariance = errors.New("the association has no sampling variance to be judged by")
)

// Result is a test of independence.
type Result struct {
	combine.Test
	// Sparse says that too many cells were empty for the design effects to be estimated at the observed
	// shares, and that those expected under independence were used.
	Sparse bool
}

// Test is Rao and Scott's second-order correction to Pearson's X², as an F. Each file has the shares of a table of
// that width by rows, and no row or column is empty in every file. The scheme's DF must be finite.
//
// With Δ the matrix of generalized design effects and ν the design's degrees of freedom, one file gives
//
//	F = X²/tr Δ   on   d = (tr Δ)²/tr Δ²   and   dν   degrees of freedom.
//
// Δ is never inverted, so the cells may outnumber ν. Several files give X² at the mean shares, Δ from the mean
// covariance Ū, and F divided by 1 + r, where r is the relative increase in tr Δ under the scheme's rule. Like D1,
// that takes the share of missing information to be the same for each contrast.
func Test(files []combine.Vector, width int, scheme combine.Scheme) (Result, error) {
	k := len(files[0].Values)
	if width < 2 || k < 2*width {
		return Result{}, ErrOneWay
	}
	shares, within := make([]float64, k), make([]float64, k*k)
	for _, file := range files {
		floats.AddScaled(shares, 1/float64(len(files)), file.Values)
		floats.AddScaled(within, 1/float64(len(files)), file.Covariance)
	}
	const shareRounding = 1e-12
	if floats.Min(shares) < -shareRounding {
		return Result{}, ErrNegative
	}
	expected := underIndependence(shares, width)

	var result Result
	contrasts, ok := standardContrasts(shares, width)
	if !ok {
		result.Sparse = true
		contrasts, ok = standardContrasts(expected, width)
	}
	if !ok {
		return Result{}, ErrNoVariance
	}
	// The sample size cancels between X² and Δ, and is left out of both.
	var effects mat.Dense
	effects.Product(contrasts, mat.NewDense(k, k, within), contrasts.T())
	trace := mat.Trace(&effects)
	const rounding = 1e-14 // The trace is near 1/n or above.
	if !(trace > rounding && scheme.DF > 0) {
		return Result{}, ErrNoVariance
	}
	imputation, err := betweenFiles(files, contrasts, trace, scheme)
	if err != nil {
		return Result{}, err
	}

	inflation := 1 + imputation.RelativeIncrease
	result.Test = imputation
	result.F = pearson(shares, expected) / (trace * inflation)
	result.DF1 = math.Pow(trace/mat.Norm(&effects, 2), 2)
	// Satterthwaite's sum of the two parts' errors, each with its degrees of freedom for one contrast.
	ofImputation := imputation.DF2 / imputation.DF1
	ofDesign := scheme.DF * inflation * inflation
	result.DF2 = result.DF1 * min(1/(1/ofImputation+1/ofDesign), scheme.DF)
	return result, nil
}

func underIndependence(shares []float64, width int) []float64 {
	rows, columns := make([]float64, len(shares)/width), make([]float64, width)
	for cell, share := range shares {
		rows[cell/width] += share
		columns[cell%width] += share
	}
	expected := make([]float64, len(shares))
	for cell := range expected {
		expected[cell] = rows[cell/width] * columns[cell%width]
	}
	return expected
}

// pearson is X²/n.
func pearson(shares, expected []float64) (sum float64) {
	for cell, e := range expected {
		sum += (shares[cell] - e) * (shares[cell] - e) / e
	}
	return sum
}

// standardContrasts returns G = L⁻¹C'D⁻, where C has the contrasts for interaction, D⁻ is diagonal with 1/p, or 0 for
// an empty cell, and LL' = C'D⁻C. G takes errors in the shares to those in log odds ratios, scaled so that a simple
// random sample would give them the covariance I/n. Then nGVG' has the eigenvalues of Δ.
func standardContrasts(shares []float64, width int) (g *mat.Dense, ok bool) {
	k := len(shares)
	q := (k/width - 1) * (width - 1)
	c := mat.NewDense(q, k, nil)
	for contrast := range q {
		row, column := 1+contrast/(width-1), 1+contrast%(width-1)
		c.Set(contrast, 0, 1)
		c.Set(contrast, column, -1)
		c.Set(contrast, row*width, -1)
		c.Set(contrast, row*width+column, 1)
	}
	reciprocals := make([]float64, k)
	for cell, share := range shares {
		if share > 0 {
			reciprocals[cell] = 1 / share
		}
	}
	var scaled, simple mat.Dense
	scaled.Mul(c, mat.NewDiagDense(k, reciprocals))
	simple.Mul(&scaled, c.T())

	var factor mat.Cholesky
	if !factor.Factorize(mat.NewSymDense(q, simple.RawMatrix().Data)) || factor.Cond() > 1e12 {
		return nil, false
	}
	var lower mat.TriDense
	factor.LTo(&lower)
	g = new(mat.Dense)
	return g, g.Solve(&lower, &scaled) == nil
}

// betweenFiles returns the relative increase in tr Δ, with the degrees of freedom that it has in a large sample.
// Those are the Wald test's, if the contrasts are given equal variances with that trace.
func betweenFiles(
	files []combine.Vector, contrasts *mat.Dense, trace float64, scheme combine.Scheme,
) (combine.Test, error) {
	q, k := contrasts.Dims()
	equal := make([]float64, q*q)
	for i := range q {
		equal[i*q+i] = trace / float64(q)
	}
	vectors := make([]combine.Vector, len(files))
	for i, file := range files {
		values := mat.NewVecDense(q, nil)
		values.MulVec(contrasts, mat.NewVecDense(k, file.Values))
		vectors[i] = combine.Vector{Values: values.RawVector().Data, Covariance: equal}
	}
	scheme.DF = 0
	return scheme.Wald(vectors)
}
