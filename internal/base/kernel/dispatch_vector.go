//go:build !purego && (amd64 || arm64)

package kernel

// instructions is the assembly for one instruction set, with the sizes that it works in.
type instructions struct {
	name        string
	lanes, tile int
	gramPanel   func(sums *float64, stride int, block, panel *float64, tiles, vectors int)
	addDots     func(sums, block, v *float64, columns int)
	combine     func(dst, block, coefficients *float64, columns, strips int)
	scaleRows   func(dst, block, factors *float64, columns, strips int)
}

const vectorsPerStrip = 8

func groupsOf(size, n int) int { return (n + size - 1) / size }

func (s instructions) loops() loops {
	l := portable
	l.name = s.name
	l.addGram = func(g *Gram, b *Block) {
		for j := 0; j < b.dense; j += 4 {
			tiles := groupsOf(s.tile, min(j+4, b.dense, g.leading))
			s.gramPanel(&g.sums[j], g.stride, &b.padded[0][0], &b.padded[j][0], tiles, groupsOf(s.lanes, b.rows))
		}
	}
	l.addDots = func(sums []float64, columns []Vector, v []float64) {
		if len(v) < BlockRows {
			v = append(make([]float64, 0, BlockRows), v...)
		}
		s.addDots(&sums[0], &columns[0][0], &v[:1][0], len(columns))
	}
	l.combine = func(dst *Vector, columns []Vector, coefficients []float64, rows int) {
		s.combine(&dst[0], &columns[0][0], &coefficients[0], len(columns), groupsOf(vectorsPerStrip*s.lanes, rows))
	}
	l.scaleRows = func(dst, src []Vector, factors *Vector, rows int) {
		s.scaleRows(&dst[0][0], &src[0][0], &factors[0], len(dst), groupsOf(vectorsPerStrip*s.lanes, rows))
	}
	return l
}
