package kernel

// loops is one form of every kernel.
type loops struct {
	name      string
	addGram   func(g *Gram, b *Block)
	addDots   func(sums []float64, columns []Vector, v []float64)
	combine   func(dst *Vector, columns []Vector, coefficients []float64, rows int)
	scaleRows func(dst, src []Vector, factors *Vector, rows int)
	gather    func(dst, src []float64, rows []int32, shift float64)
	extremes  func(values []float64) Extremes
	exp, log  func(values []float64)
}

var (
	portable = loops{"portable", addGramPortable, addDotsPortable, combinePortable, scaleRowsPortable, gatherPortable, extremesPortable, expPortable, logPortable}
	// available has the forms that this processor runs, the fastest last.
	available = append([]loops{portable}, tuned()...)
	active    = available[len(available)-1]
)

// Name says which loops this processor runs: "avx512", "avx2", "neon" or "portable".
func Name() string { return active.name }
