package replicate

import (
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/mi/mi/internal/check"
)

func TestRanges(t *testing.T) {
	columns := strings.Fields("w w1 w10 w11 w2 w3 w9 v08 v09 v10 v8 a1b1 a1b2 x-1_r x-2_r")
	for list, want := range map[string]string{
		"w1-w3":           "w1 w2 w3",
		"w9 - w11":        "w9 w10 w11",
		"v08-v10":         "v08 v09 v10",
		"v9-v10":          "v09 v10",
		"a1b1-a1b2,w":     "w a1b1 a1b2",
		"x-1_r-x-2_r":     "x-1_r x-2_r",
		"w1-w11":          `"w4" is not among`,
		"w9-w99999999999": `"w12" is not among`,
		"v8-v10":          `both "v08" and "v8"`,
		"w3-w1":           "write it as w1-w3",
	} {
		names := slices.DeleteFunc(slices.Clone(columns), func(name string) bool { return !Matches(list, name) })
		if err := Arrange(list, names); err != nil {
			check.Error(t, err, want)
		} else if got := strings.Join(names, " "); got != want {
			t.Errorf("%s gives %s, want %s", list, got, want)
		}
	}
}

const rows, count = 300, 32

func hadamard(i, j int) float64 { return float64(1 - 2*(bits.OnesCount(uint(i&j))%2)) }

// method gives a row's factor in a replicate.
type method func(row, r int) float64

func sdr(row, r int) float64 {
	return 1 + (hadamard(row%count, r)-hadamard((row+1)%count, r))/math.Sqrt(8)
}

func halves(rho float64) method {
	return func(row, r int) float64 { return 1 + (1-rho)*hadamard(1+row/2%(count-1), r)*hadamard(row, 1) }
}

func column(value func(row int) float64) []float64 {
	values := make([]float64, rows)
	for row := range values {
		values[row] = value(row)
	}
	return values
}

func (s *Set) add(name string, weights []float64) {
	s.Names = append(s.Names, name)
	s.Weights = append(s.Weights, weights)
}

func (s *Set) addSeries(prefix string, full []float64, factor method) {
	for r := range count {
		s.add(fmt.Sprint(prefix, r+1), column(func(row int) float64 { return full[row] * factor(row, r) }))
	}
}

func skewed(random *rand.Rand) []float64 {
	return column(func(int) float64 { return 100 * math.Exp(random.NormFloat64()) })
}

func TestTrueReplicatesPass(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for name, factor := range map[string]method{
		"brr": halves(0), "fay": halves(0.3), "sdr": sdr,
		"sdr, calibrated below zero": func(row, r int) float64 { return sdr(row, r) + 0.3*random.NormFloat64() },
		"bootstrap":                  func(int, int) float64 { return float64(random.IntN(2) * (1 + random.IntN(3))) },
		"jk1": func(row, r int) float64 {
			return math.Min(math.Abs(float64(row%count-r)), 1) * count / (count - 1)
		},
		"jk2, padded": func(row, r int) float64 {
			return 1 + hadamard(row, 1)*(1-math.Min(math.Abs(float64(row/2%20-r)), 1))
		},
	} {
		for _, full := range [][]float64{skewed(random), column(func(int) float64 { return 1 })} {
			s := Set{List: "w*", Full: full, MayEqualFull: name == "sdr" || name == "jk2, padded"}
			s.addSeries("w", full, factor)
			if unfit := s.Screen(); unfit != nil {
				t.Errorf("%s: %v", name, unfit)
			}
		}
	}
}

func TestOtherColumnsAreNamed(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	full := skewed(random)
	household := column(func(row int) float64 { return full[row] * math.Exp(0.25*random.NormFloat64()) })
	for want, spoil := range map[string]func(*Set){
		"as a flag":        func(s *Set) { s.add("w33", column(func(row int) float64 { return float64(row % 2) })) },
		"as an identifier": func(s *Set) { s.add("w33", column(func(row int) float64 { return float64(rows - row) })) },
		"times their":      func(s *Set) { s.add("w33", column(func(row int) float64 { return float64(7919 * row) })) },
		"zero in every":    func(s *Set) { s.add("w33", make([]float64, rows)) },
		"every row its":    func(s *Set) { s.add("w0", full) },
		"not numbered":     func(s *Set) { s.add("w_household", household) },
		"another weight":   func(s *Set) { s.addSeries("wh", household, sdr) },
	} {
		s := Set{List: "w*", Full: full, MayEqualFull: true}
		s.addSeries("w", full, sdr)
		spoil(&s)
		unfit := s.Screen()
		if unfit == nil || !strings.Contains(unfit.Reason, want) || List(unfit.Kept) != "w1-w32" {
			t.Errorf("got %v, want %q", unfit, want)
		}
	}
	alone := Set{List: "w*", Full: full, MayEqualFull: true}
	alone.addSeries("w", skewed(random), sdr)
	if unfit := alone.Screen(); unfit == nil || unfit.Kept != nil {
		t.Errorf("another weight's replicates gave %v", unfit)
	}
}
