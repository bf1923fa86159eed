//go:build purego || !amd64

package kernel

func dotFourTuned(*[4]float64, *Four, []float64) (done int)   { return 0 }
func addToFourTuned(*[4]float64, *Four, []float64) (done int) { return 0 }
