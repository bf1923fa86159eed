package kernel

// loops is one form of every kernel.
type loops struct {
	name      string
	addGram   func(g *Gram, b *Block)
	addDots   func(sums []float64, columns []Vector, v []float64)
	combine   func(dst *Vector, columns []Vector, coefficients []float64, rows int)
	scaleRows func(dst, src []Vector, factors *Vector, rows int)
	// Both ask for the memory that is distance bytes past what they read, if they can.
	gather   func(dst, src []float64, rows []int32, shift float64, distance int)
	subtract func(dst, src []float64, shift float64, distance int)
	extremes func(values []float64) Extremes
	exp, log func(values []float64)
	dummies  func(columns []Vector, codes, rows []int32)
	classes  classLoops
	// lanes is how many numbers fill a vector in the loops of Four, or 0 if it has none.
	lanes int
	// readsAhead says that addGram prefetches Block.ahead.
	readsAhead bool
}

var (
	portable = loops{
		name:      "portable",
		addGram:   addGramPortable,
		addDots:   addDotsPortable,
		combine:   combinePortable,
		scaleRows: scaleRowsPortable,
		gather:    gatherPortable,
		subtract:  subtractPortable,
		extremes:  extremesPortable,
		exp:       expPortable,
		log:       logPortable,
		dummies:   dummiesPortable,
		classes:   portableClasses,
	}
	// available has the forms that this processor runs, the fastest last.
	available = append([]loops{portable}, tuned()...)
	active    = available[len(available)-1]
)

// Name says which loops this processor runs: "avx512", "avx2", "neon" or "portable".
func Name() string { return active.name }
