package condmean

import "slices"

// Sensitivity holds the derivatives of a result with respect to what was filled: the aᵢ = ∂Q̂/∂yᵢ of
// Schafer and Schenker (2000). It is empty for a result that depends on nothing filled.
type Sensitivity []Partials

// Partials is the derivatives with respect to one deviation, in each of a block's rows.
type Partials struct {
	Block     *Block
	Deviation Deviation
	A         []float64
}

// Add applies the chain rule: it adds inner, times each row's factor.
func (s *Sensitivity) Add(inner Sensitivity, factor func(row int32) float64) {
	for _, partials := range inner {
		sums := s.of(partials.Block, partials.Deviation)
		for i, row := range partials.Block.Rows {
			// A row that is left out may have no finite slope.
			if f := factor(row); f != 0 {
				sums[i] += f * partials.A[i]
			}
		}
	}
}

// Within returns the derivatives with respect to one block.
func (s Sensitivity) Within(b *Block) Sensitivity {
	return slices.DeleteFunc(slices.Clone(s), func(p Partials) bool { return p.Block != b })
}

// of returns the derivatives for a deviation, adding zeros if there are none yet.
func (s *Sensitivity) of(b *Block, d Deviation) []float64 {
	at := slices.IndexFunc(*s, func(own Partials) bool { return own.Block == b && own.Deviation == d })
	if at < 0 {
		at = len(*s)
		*s = append(*s, Partials{b, d, make([]float64, len(b.Rows))})
	}
	return (*s)[at].A
}
