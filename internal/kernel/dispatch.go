package kernel

// The loops in use. A processor with tuned forms replaces them at start-up.
var (
	name      = "portable"
	addGram   = addGramPortable
	addDots   = addDotsPortable
	exp       = expPortable
	combine   = combinePortable
	scaleRows = scaleRowsPortable
	gather    = gatherPortable
)

// Name says which loops this processor runs: "avx2" or "portable".
func Name() string { return name }
