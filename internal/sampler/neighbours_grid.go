package sampler

import "math"

// Finding each donor's bin by a search of the cuts is much of the work of a draw. An even grid over the cuts
// spares nearly all the searches: a greater mean never has an earlier cell, so the means in a cell that has no
// cut all lie in one bin.

const (
	gridCells = 4096
	hasCut    = math.MaxUint8
)

// grid is an even one, whose first and last cells go on for ever.
type grid struct{ origin, cellsPerUnit float64 }

func (g grid) cellOf(mean float64) int {
	position := (mean - g.origin) * g.cellsPerUnit
	switch {
	case position >= gridCells:
		return gridCells - 1
	case position > 0:
		return int(position)
	}
	return 0
}

// binsOf returns binOf each mean.
func (n *neighbours) binsOf(means []float64) []uint8 {
	bins := make([]uint8, len(means))
	cuts := n.cuts[:n.binOf(math.Inf(1))]
	if len(means) < gridCells || len(cuts) < 2 {
		for i, mean := range means {
			bins[i] = uint8(n.binOf(mean))
		}
		return bins
	}
	const margin = 8 // cells, so that the many means beyond the outer cuts share no cell with one
	width := (cuts[len(cuts)-1] - cuts[0]) / (gridCells - 2*margin)
	g := grid{origin: cuts[0] - margin*width, cellsPerUnit: 1 / width}
	binOfCell := g.binsOfCells(cuts)
	for i, mean := range means {
		bin := binOfCell[g.cellOf(mean)]
		if bin == hasCut {
			bin = uint8(n.binOf(mean))
		}
		bins[i] = bin
	}
	return bins
}

// binsOfCells returns how many cuts come before each cell, or hasCut.
func (g grid) binsOfCells(cuts []float64) (bins [gridCells]uint8) {
	for k, cut := range cuts {
		cell := g.cellOf(cut)
		bins[cell] = hasCut
		end := gridCells
		if k+1 < len(cuts) {
			end = g.cellOf(cuts[k+1])
		}
		for later := cell + 1; later < end; later++ {
			bins[later] = uint8(k + 1)
		}
	}
	return bins
}
