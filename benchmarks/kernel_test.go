package benchmarks

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/gonum"

	"github.com/mi/mi/internal/base/kernel"
)

// BenchmarkKernel times the cross-products of a packed block on one core, in turn
// with gonum's Dsyrk at its best: on a column-major block, of whichever height
// suits it.
func BenchmarkKernel(b *testing.B) {
	const (
		columns = predictors + 2 // with the intercept and the working residual
		repeats = 100
	)
	r := rand.New(rand.NewPCG(1, 1))
	block, flat := kernel.NewBlock(columns), make([]float64, 0, columns*kernel.BlockRows)
	block.Resize(kernel.BlockRows)
	for j := range columns {
		for row := range block.Column(j) {
			block.Column(j)[row] = r.NormFloat64()
		}
		flat = append(flat, block.Column(j)...)
	}
	ours, theirs := kernel.NewGram(columns), make([]float64, columns*columns)
	dsyrk := func(height int) func() {
		return func() {
			for from := 0; from < kernel.BlockRows; from += height {
				gonum.Implementation{}.Dsyrk(blas.Upper, blas.NoTrans, columns, height, 0.5, flat[from:], kernel.BlockRows, 1, theirs, columns)
			}
		}
	}
	contenders := []func(){func() { ours.AddBlock(block) }, dsyrk(128), dsyrk(kernel.BlockRows)}
	spent := make([]time.Duration, len(contenders))
	for b.Loop() {
		for i, contender := range contenders {
			start := time.Now()
			for range repeats {
				contender()
			}
			spent[i] += time.Since(start)
		}
	}
	for i := range columns {
		for j := i; j < columns; j++ {
			if math.Abs(ours.At(i, j)-theirs[i*columns+j]) > 1e-9*ours.At(i, i) {
				b.Fatalf("the kernels disagree at (%d, %d)", i, j)
			}
		}
	}
	operations := float64(b.N) * repeats * kernel.BlockRows * columns * (columns + 1)
	oursRate, theirsRate := operations/float64(spent[0]), operations/float64(min(spent[1], spent[2]))
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(oursRate, kernel.Name()+"-GFLOP/s")
	b.ReportMetric(theirsRate, "gonum-GFLOP/s")
	b.ReportMetric(oursRate/theirsRate, "x-gonum")
}
