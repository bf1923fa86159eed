package kernel

import "math"

func addGramPortable(g *Gram, b *Block) {
	for i := range min(b.dense, g.leading) {
		left := b.padded[i][:b.rows]
		for j := i; j < b.dense; j++ {
			sum := 0.0
			for row, right := range b.padded[j][:len(left)] {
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

func addDotsPortable(sums []float64, columns []Vector, v []float64) {
	for j := range columns {
		for row, value := range v {
			sums[j] += columns[j][row] * value
		}
	}
}

func scaleRowsPortable(dst, src []Vector, factors *Vector, rows int) {
	for j := range dst {
		for row, factor := range factors[:rows] {
			dst[j][row] = src[j][row] * factor
		}
	}
}

func subtractPortable(dst, src []float64, shift float64, _ int) {
	for i, value := range src[:len(dst)] {
		dst[i] = value - shift
	}
}

func gatherPortable(dst, src []float64, rows []int32, shift float64, _ int) {
	for i, row := range rows {
		dst[i] = src[row] - shift
	}
}

func expPortable(values []float64) {
	for i, x := range values {
		values[i] = math.Exp(min(max(x, -ExpLimit), ExpLimit))
	}
}

func logPortable(values []float64) {
	for i, x := range values {
		values[i] = math.Log(x)
	}
}

func extremesPortable(values []float64) Extremes {
	e, sum := Extremes{Least: math.Inf(1), Greatest: math.Inf(-1)}, 0.0
	for _, value := range values {
		if sum += value; value < e.Least {
			e.Least = value
		}
		if value > e.Greatest {
			e.Greatest = value
		}
	}
	e.Finite = math.Abs(sum) <= math.MaxFloat64
	return e
}

var zeroOrOne = [2]float64{0, 1}

func dummiesPortable(columns []Vector, codes, rows []int32) {
	clear(columns)
	for i, row := range rows { // A negative code writes a zero: a branch would be mispredicted.
		code := codes[row]
		negative := code >> 31
		columns[code&^negative][i] = zeroOrOne[(negative+1)&1]
	}
}
