package mixed

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/frame"
)

// dense is a small problem with its covariance written out in full.
type dense struct {
	design             *Design
	factors            factors
	rows               []int32 // The last of the table's is left out.
	values, precisions []float64
	// effects is the covariance of what the effects add to each row of the table.
	effects *mat.SymDense
}

func newDense(r *rand.Rand, slopes int) dense {
	const n = 14
	outer, inner := make([]int32, n), make([]int32, n)
	for row := range inner {
		inner[row] = int32(row % 5)
		outer[row] = inner[row] / 2
	}
	normals := func(count int) (values []float64) {
		for range count {
			values = append(values, r.NormFloat64())
		}
		return values
	}
	columns := make([][]float64, slopes)
	for k := range columns {
		columns[k] = normals(n)
	}
	d := dense{design: NewDesign(outer, inner).WithSlopes(columns...), rows: frame.Sequence(0, n-1), values: normals(n - 1)}
	for _, value := range normals(n - 1) {
		d.precisions = append(d.precisions, math.Exp(value))
	}
	estimate := Estimate{design: d.design, parameters: normals(1 + packedSize(1+slopes))}
	d.factors, d.effects = estimate.factors(), mat.NewSymDense(n, nil)
	termsOf := func(row int) *mat.VecDense {
		z := []float64{1}
		for _, column := range columns {
			z = append(z, column[row])
		}
		return mat.NewVecDense(len(z), z)
	}
	ofInner := mat.NewDense(1+slopes, 1+slopes, nil)
	for a, row := range estimate.Covariance(1) {
		ofInner.SetRow(a, row)
	}
	for i := range n {
		for j := range i + 1 {
			covariance := 0.0
			if outer[i] == outer[j] {
				covariance += estimate.Covariance(0)[0][0]
			}
			if inner[i] == inner[j] {
				covariance += mat.Inner(termsOf(i), ofInner, termsOf(j))
			}
			d.effects.SetSym(i, j, covariance)
		}
	}
	return d
}

func TestClusterSumsMatchDenseMatrices(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for slopes := range 3 {
		d := newDense(r, slopes)
		n, name := len(d.rows), fmt.Sprint(slopes, " slopes: ")
		v := mat.NewSymDense(n, nil)
		v.CopySym(d.effects.SliceSym(0, n))
		var squares, logPrecisions float64
		for i, precision := range d.precisions {
			v.SetSym(i, i, v.At(i, i)+1/precision)
			squares += precision * d.values[i] * d.values[i]
			logPrecisions += math.Log(precision)
		}
		var root mat.Cholesky
		root.Factorize(v)
		y, withLast := mat.NewVecDense(n, d.values), mat.NewVecDense(n, mat.Row(nil, n, d.effects)[:n])
		var weighted, gains mat.VecDense
		check.OK(t, root.SolveVecTo(&weighted, y))
		check.OK(t, root.SolveVecTo(&gains, withLast))

		s := d.design.sumsOf(d.rows, d.values, d.precisions)
		a := d.design.absorb(d.factors, s, nil)
		check.Near(t, name+"log determinant", a.logDeterminant, root.LogDet()+logPrecisions, 1e-10)
		check.Near(t, name+"quadratic form", squares-a.explained, mat.Dot(y, &weighted), 1e-10)

		mean, variance := mat.Dot(&gains, y), d.effects.At(n, n)-mat.Dot(&gains, withLast)
		check.Near(t, name+"predicted effect", d.design.effectsGiven(d.factors, s, 0, nil).At(int32(n)), mean, 1e-10)
		draws := make([]float64, 20_000)
		for k := range draws {
			draws[k] = d.design.effectsGiven(d.factors, s, 1, r).At(int32(n))
		}
		check.Mean(t, name+"drawn effect", draws, mean)
		check.Variance(t, name+"drawn effect", draws, variance)
		if slopes == 0 {
			variances := d.design.interceptVariances(d.factors, a.levels)
			check.Near(t, name+"posterior variance", variances[d.design.clusters[n]], variance, 1e-10)
		}
	}
}

func TestTruncatedMomentsMatchQuadrature(t *testing.T) {
	for _, limits := range [][2]float64{{math.Inf(-1), 0.3}, {-2, math.Inf(1)}, {-0.5, 1}, {-7, -6}, {9, math.Inf(1)}} {
		a, b := limits[0], limits[1]
		moment := func(power float64) float64 {
			weighted := func(z float64) float64 { return math.Pow(z, power) * distuv.UnitNormal.Prob(z) }
			return quad.Fixed(weighted, max(a, -15), min(b, 15), 200, nil, 0)
		}
		want := moment(1) / moment(0)
		mean, narrowing := truncatedMoments(a, b)
		check.Near(t, fmt.Sprint("mean within ", limits), mean, want, 1e-8)
		check.Near(t, fmt.Sprint("variance within ", limits), 1-narrowing, moment(2)/moment(0)-want*want, 1e-8)
	}
}
