package kernel

func addGramPortable(g *Gram, b *Block) {
	for i := range b.columns {
		left := b.Column(i)
		for j := i; j < b.columns; j++ {
			sum := 0.0
			for row, right := range b.Column(j)[:len(left)] {
				sum += left[row] * right
			}
			g.sums[i*g.stride+j] += sum
		}
	}
}

func combinePortable(dst *Vector, columns []Vector, coefficients []float64, rows int) {
	clear(dst[:rows])
	for j, coefficient := range coefficients {
		for row, value := range columns[j][:rows] {
			dst[row] += coefficient * value
		}
	}
}

func scaleRowsPortable(columns []Vector, factors *Vector, rows int) {
	for j := range columns {
		for row, factor := range factors[:rows] {
			columns[j][row] *= factor
		}
	}
}

func gatherPortable(dst, src []float64, rows []int32, shift float64) {
	for i, row := range rows {
		dst[i] = src[row] - shift
	}
}
