package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
)

// TestMain runs the tests once for each form that the processor has.
func TestMain(m *testing.M) {
	for _, active = range available {
		if status := m.Run(); status != 0 {
			fmt.Println("in the loops for", Name())
			os.Exit(status)
		}
	}
}

// eachShape visits every remainder of the tile, panel, vector and strip sizes.
// Each block has held more rows before, as the last block of a pass has.
func eachShape(visit func(b *Block, r *rand.Rand)) {
	r := rand.New(rand.NewPCG(1, 1))
	for columns := 1; columns <= 37; columns++ {
		for _, rows := range []int{0, 1, 2, 3, 4, 5, 9, 17, 31, 32, 33, 65, 127, 255, BlockRows} {
			b := NewBlock(columns)
			b.Resize(BlockRows)
			for j := range columns {
				fill(b.Column(j), r)
			}
			b.Resize(rows)
			visit(b, r)
		}
	}
}

func fill(values []float64, r *rand.Rand) []float64 {
	for i := range values {
		values[i] = 2*r.Float64() - 1
	}
	return values
}

// roundingBound covers any order of adding n products of magnitude at most 1.
func roundingBound(n int) float64 { return float64(n*n) * 0x1p-52 }

func TestGramMatchesTwin(t *testing.T) {
	eachShape(func(b *Block, _ *rand.Rand) {
		got, want := NewGram(b.columns), NewGram(b.columns)
		for range 2 {
			got.AddBlock(b)
			addGramPortable(want, b)
		}
		for i := range b.columns {
			for j := range b.columns {
				if !(math.Abs(got.At(i, j)-want.At(i, j)) <= roundingBound(2*b.rows)) {
					t.Fatalf("%s, %d×%d: (%d, %d) is %v, want %v", Name(), b.rows, b.columns, i, j, got.At(i, j), want.At(i, j))
				}
			}
		}
	})
}

func TestLeadingGramHasTheRowsOfTheWhole(t *testing.T) {
	eachShape(func(b *Block, r *rand.Rand) {
		leading := 1 + r.IntN(b.columns)
		got, want := NewLeadingGram(leading, b.columns), NewGram(b.columns)
		got.AddBlock(b)
		want.AddBlock(b)
		for i := range leading {
			for j := range b.columns {
				if got.At(i, j) != want.At(i, j) {
					t.Fatalf("%s, %d of %d columns: (%d, %d) is %v, want %v", Name(), leading, b.columns, i, j, got.At(i, j), want.At(i, j))
				}
			}
		}
	})
}

func TestGramByHand(t *testing.T) {
	b := NewBlock(2)
	b.Resize(3)
	copy(b.Column(0), []float64{1, 2, 3})
	copy(b.Column(1), []float64{4, 5, 6})
	g := NewGram(2)
	g.AddBlock(b)
	if got := []float64{g.At(0, 0), g.At(1, 0), g.At(1, 1)}; !slices.Equal(got, []float64{14, 32, 77}) {
		t.Errorf("got %v", got)
	}
}

func TestCombineMatchesTwin(t *testing.T) {
	eachShape(func(b *Block, r *rand.Rand) {
		coefficients := fill(make([]float64, r.IntN(b.columns+1)), r)
		var got, want Vector
		b.Combine(&got, coefficients)
		combinePortable(&want, b.padded, coefficients, b.rows)
		for row := range b.rows {
			if !(math.Abs(got[row]-want[row]) <= roundingBound(b.columns)) {
				t.Fatalf("%d×%d: row %d is %v, want %v", b.rows, b.columns, row, got[row], want[row])
			}
		}
	})
}

func TestAddDotsMatchesTwin(t *testing.T) {
	eachShape(func(b *Block, r *rand.Rand) {
		v, got := fill(make([]float64, b.rows), r), fill(make([]float64, r.IntN(b.columns+1)), r)
		want := slices.Clone(got)
		b.AddDots(got, v)
		addDotsPortable(want, b.padded[:len(want)], v)
		if !slices.EqualFunc(got, want, func(x, y float64) bool { return math.Abs(x-y) <= roundingBound(b.rows+1) }) {
			t.Fatalf("%d×%d: got %v, want %v", b.rows, b.columns, got, want)
		}
	})
}

func TestScaleRowsMatchesTwin(t *testing.T) {
	eachShape(func(b *Block, r *rand.Rand) {
		var factors Vector
		fill(factors[:], r)
		columns, got, want := r.IntN(b.columns+1), NewBlock(b.columns), NewBlock(b.columns)
		got.ScaleRows(b, &factors, columns)
		scaleRowsPortable(want.padded[:columns], b.padded, &factors, b.rows)
		if !slices.Equal(got.padded, want.padded) {
			t.Fatalf("%d×%d differs", b.rows, b.columns)
		}
	})
}

func TestGatherMatchesTwin(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	src := fill(make([]float64, 100), r)
	for n := range 70 {
		rows := make([]int32, n)
		for i := range rows {
			rows[i] = r.Int32N(int32(len(src)))
		}
		got, want := make([]float64, n), make([]float64, n)
		Gather(got, src, NewRows(rows), 0.25)
		gatherPortable(want, src, rows, 0.25, 0)
		if !slices.Equal(got, want) {
			t.Fatalf("%d rows: got %v, want %v", n, got, want)
		}
	}
}

func TestPackingConsecutiveRowsMatchesTwin(t *testing.T) {
	src := fill(make([]float64, 2*BlockRows), rand.New(rand.NewPCG(7, 7)))
	b := NewBlock(32)
	for n := range BlockRows + 1 {
		rows := NewRows(AllRows(len(src)).Numbers()[len(src)-n:])
		b.Resize(n)
		b.Pack(n%32, src, rows, 0.25)
		want := make([]float64, n)
		gatherPortable(want, src, rows.Numbers(), 0.25, 0)
		if !rows.consecutive || !slices.Equal(b.Column(n%32), want) {
			t.Fatalf("%d rows differ", n)
		}
	}
}

func TestGatherChecksBounds(t *testing.T) {
	for _, row := range []int32{-1, 8} {
		func() {
			defer func() {
				if recover() == nil {
					t.Errorf("row %d of 8 was read", row)
				}
			}()
			Gather(make([]float64, 4), make([]float64, 8), NewRows([]int32{0, 1, 2, row}), 0)
		}()
	}
}

func TestExpMatchesTwin(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	values := []float64{0, math.Copysign(0, -1), 1e-300, ExpLimit, -ExpLimit, 1e9, math.Inf(1), math.Inf(-1), math.NaN()}
	for range 100_000 {
		values = append(values, (2*r.Float64()-1)*math.Pow(400, r.Float64()))
	}
	got, want := slices.Clone(values), slices.Clone(values)
	Exp(got)
	expPortable(want)
	for i, x := range values {
		if math.IsNaN(got[i]) != math.IsNaN(x) || math.Abs(got[i]-want[i]) > 3*0x1p-52*want[i] { // Each is good to about an ulp.
			t.Fatalf("exp(%v) is %v, want %v", x, got[i], want[i])
		}
	}
}

func TestLogMatchesTwin(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 4))
	values := []float64{1, 2, math.Sqrt2, math.Sqrt2 / 2, 1e-300, math.MaxFloat64}
	for range 50_000 {
		values = append(values, math.Exp(1200*(r.Float64()-0.5)), 1+math.Pow(1e-15, r.Float64())*(r.Float64()-0.5))
	}
	got, want := slices.Clone(values), slices.Clone(values)
	Log(got)
	logPortable(want)
	for i, x := range values {
		if !(math.Abs(got[i]-want[i]) <= 4*0x1p-52*math.Abs(want[i])) { // The quotient, the series and the sum each round.
			t.Fatalf("log(%v) is %v, want %v", x, got[i], want[i])
		}
	}
}

func TestExtremesMatchTwin(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 5))
	for range 2000 {
		values := fill(make([]float64, 1+r.IntN(1500)), r)
		for range r.IntN(3) {
			values[r.IntN(len(values))] = []float64{math.NaN(), math.Inf(1), math.Inf(-1), 7}[r.IntN(4)]
		}
		if got, want := ExtremesOf(values), extremesPortable(values); got != want {
			t.Fatalf("%d values: got %v, want %v", len(values), got, want)
		}
	}
}
