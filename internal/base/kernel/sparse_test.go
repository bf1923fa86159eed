package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// twinBlocks returns the same random matrix, held sparsely and densely.
func twinBlocks(shape Shape, rows int, r *rand.Rand) (sparse, dense *Block) {
	sparse, dense = NewBlockOf(shape), NewBlock(shape.columns)
	sparse.Resize(rows)
	dense.Resize(rows)
	for j := range shape.columns {
		if shape.place(j) < shape.dense {
			copy(dense.Column(j), fill(sparse.Column(j), r))
		}
	}
	for _, run := range shape.runs {
		e := sparse.Entries(run.First)
		for i, value := range fill(e.Values[:rows], r) {
			e.Codes[i] = r.Int32N(int32(run.Count))
			dense.Column(run.First + int(e.Codes[i]))[i] = value
		}
	}
	return sparse, dense
}

func TestSparseBlockMatchesDense(t *testing.T) {
	r := rand.New(rand.NewPCG(6, 6))
	shapes := []Shape{
		NewShape(8, Run{0, 7}),
		NewShape(12, Run{1, 4}, Run{5, 6}),
		NewShape(40, Run{3, 9}, Run{14, 2}, Run{20, 17}),
	}
	for _, shape := range shapes {
		for _, rows := range []int{1, 77, BlockRows} {
			sparse, dense := twinBlocks(shape, rows, r)
			v := fill(make([]float64, shape.columns-1), r)
			var factors Vector
			fill(factors[:], r)
			results := func(b *Block) []float64 {
				var combined Vector
				b.Combine(&combined, v)
				dots := slices.Clone(v)
				b.AddDots(dots, factors[:rows])
				scaled, gram, total := NewBlockOf(b.Shape), NewGramOf(b.Shape), NewGram(b.columns)
				scaled.ScaleRows(b, &factors, len(v))
				gram.AddBlock(b)
				gram.AddBlock(scaled)
				total.Add(gram)
				all := slices.Concat(combined[:rows], dots)
				for cell := range b.columns * b.columns {
					all = append(all, gram.At(cell/b.columns, cell%b.columns), total.At(cell/b.columns, cell%b.columns))
				}
				return all
			}
			near := func(x, y float64) bool { return math.Abs(x-y) <= roundingBound(2*rows+shape.columns) }
			if !slices.EqualFunc(results(sparse), results(dense), near) {
				t.Errorf("%d rows with the runs %v differ", rows, shape.runs)
			}
		}
	}
}
