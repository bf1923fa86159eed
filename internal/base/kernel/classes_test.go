package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func within(bound float64) func(x, y float64) bool {
	return func(x, y float64) bool { return math.Abs(x-y) <= bound }
}

func randomVectors(count int, r *rand.Rand) []Vector {
	vectors := make([]Vector, count)
	for k := range vectors {
		fill(vectors[k][:], r)
	}
	return vectors
}

func TestSeveralEquationsMatchTwinsOfOne(t *testing.T) {
	eachShape(func(b *Block, r *rand.Rand) {
		equations, width := 1+r.IntN(7), r.IntN(b.columns+1)
		coefficients, linear := fill(make([]float64, equations*width), r), make([]Vector, equations)
		b.CombineEach(linear, coefficients)

		residuals, sums := randomVectors(equations, r), slices.Clone(coefficients)
		for e := range residuals {
			copy(residuals[e][b.rows:], []float64{math.NaN()}) // An unused row may hold anything.
		}
		b.AddDotsEach(sums, residuals)

		for e := range equations {
			own := coefficients[e*width:][:width]
			var want Vector
			combinePortable(&want, b.padded, own, b.rows)
			if !slices.EqualFunc(linear[e][:b.rows], want[:b.rows], within(roundingBound(width))) {
				t.Fatalf("%d×%d: the combination %d of %d differs", b.rows, width, e, equations)
			}
			addDotsPortable(own, b.padded[:width], residuals[e][:b.rows])
			if !slices.EqualFunc(sums[e*width:][:width], own, within(roundingBound(b.rows+1))) {
				t.Fatalf("%d×%d: the inner products %d of %d differ", b.rows, width, e, equations)
			}
		}
	})
}

func TestSoftmaxStepsMatchTwins(t *testing.T) {
	r := rand.New(rand.NewPCG(8, 8))
	for classes := 1; classes <= 5; classes++ {
		got := randomVectors(classes+1, r) // The last has a number for each row.
		want := slices.Clone(got)
		compare := func(step string) {
			for k := range got {
				if !slices.EqualFunc(got[k][:], want[k][:], within(1e-14)) {
					t.Fatalf("%d classes: %s differs in column %d", classes, step, k)
				}
			}
		}
		NormalizeRoots(got[:classes], &got[classes])
		normalizeRootsPortable(want[:classes], &want[classes])
		compare("NormalizeRoots")
		HalveGaps(got[:classes])
		halveGapsPortable(want[:classes])
		compare("HalveGaps")
		NegateSquares(got[:classes], &got[classes])
		negateSquaresPortable(want[:classes], &want[classes])
		compare("NegateSquares")
	}
}

func TestFourMatchesPlainLoops(t *testing.T) {
	r := rand.New(rand.NewPCG(9, 9))
	for n := range 40 {
		var got, want Four
		for k := range got {
			got[k] = fill(make([]float64, n+k), r)
			want[k] = slices.Clone(got[k])
		}
		x, factors := fill(make([]float64, n), r), [4]float64(fill(make([]float64, 4), r))
		dots := got.Dots(x)
		got.AddScaled(factors, x)
		for k := range got {
			dot := 0.0
			for i, value := range x {
				dot += value * want[k][i]
				want[k][i] += factors[k] * value
			}
			if !within(roundingBound(n))(dots[k], dot) || !slices.EqualFunc(got[k], want[k], within(1e-15)) {
				t.Fatalf("length %d: vector %d differs", n, k)
			}
		}
	}
}

func TestLeasedStorageIsCleanAndApart(t *testing.T) {
	r := rand.New(rand.NewPCG(10, 10))
	for range 20 {
		var lease Lease
		shape := NewShape(1 + r.IntN(30))
		gram, block, kept := lease.Gram(shape), lease.Block(shape), lease.Blocks(shape, 2)
		if slices.ContainsFunc(block.padded, func(v Vector) bool { return v != Vector{} }) {
			t.Fatal("a leased block is not zero")
		}
		gram.Reset()
		want := NewGramOf(shape)
		for _, b := range []*Block{block, kept[0], kept[1]} {
			b.Resize(1 + r.IntN(BlockRows))
			for j := range shape.columns {
				fill(b.Column(j), r)
			}
			want.AddBlock(b)
		}
		for _, b := range []*Block{block, kept[0], kept[1]} {
			gram.AddBlock(b)
		}
		if !slices.Equal(gram.sums, want.sums) {
			t.Fatal("leased blocks and Grams overlap")
		}
		lease.End()
	}
}

func TestDummiesMatchTheirDefinition(t *testing.T) {
	eachShape(func(b *Block, r *rand.Rand) {
		codes, rows := make([]int32, 2*BlockRows), make([]int32, b.rows)
		for i := range codes {
			codes[i] = r.Int32N(int32(b.columns)+2) - 2
		}
		for i := range rows {
			rows[i] = r.Int32N(int32(len(codes)))
		}
		b.PackDummies(0, b.columns, codes, rows)
		want := make([]Vector, len(b.padded))
		for i, row := range rows {
			if codes[row] >= 0 {
				want[codes[row]][i] = 1
			}
		}
		if !slices.Equal(b.padded, want) {
			t.Fatalf("%d×%d differs", b.rows, b.columns)
		}
	})
}
