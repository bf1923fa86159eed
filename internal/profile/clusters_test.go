package profile

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/frame"
)

// householdPanel has households of one to four people, each seen at some waves, in random order of rows.
func householdPanel(r *rand.Rand, households, waves int) map[string][]float64 {
	data := map[string][]float64{}
	person := 0.0
	for hh := range households {
		income, code := math.Round(30000*math.Exp(0.6*r.NormFloat64())), float64(1e7+r.IntN(9e7))
		for member := range 1 + r.IntN(4) {
			person++
			age, level := float64(18+r.IntN(60)), r.NormFloat64()
			for wave := range waves {
				for name, value := range map[string]float64{
					"household": float64(hh), "code": code, "member": float64(member), "person": person, "wave": float64(wave),
					"income": income, "age": age, "y": level + r.NormFloat64(), "noise": r.NormFloat64(),
				} {
					data[name] = append(data[name], value)
				}
			}
		}
	}
	order := frame.Sequence(0, len(data["y"]))
	r.Shuffle(len(order), func(i, j int) { order[i], order[j] = order[j], order[i] })
	for name, values := range data {
		data[name] = frame.Gather(values, order)
	}
	return data
}

// flagsFor takes the columns that are listed, each as source or name=source.
func flagsFor(data map[string][]float64, list string, others ...*arrowio.Column) string {
	for entry := range strings.FieldsSeq(list) {
		name, source, renamed := strings.Cut(entry, "=")
		if !renamed {
			source = name
		}
		others = append(others, arrowio.Floats(name, data[source]))
	}
	if found := FindClusters(others); len(found.Columns) > 0 {
		return found.Flags()
	}
	return ""
}

func TestFindClusters(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for _, households := range []int{300, 10_000} { // The second is read in part.
		survey, panel := householdPanel(r, households, 1), householdPanel(r, households, 4)
		for _, c := range []struct {
			data          map[string][]float64
			columns, want string
		}{
			{survey, "income hh=household member person age", "--cluster hh"},
			{survey, "income a=household b=member", "--cluster a"},
			{survey, "income a=code", "--cluster a"},
			{survey, "hh=household age noise", ""},
			{survey, "income again=income age", ""},
			{panel, "id=person wave y age", "--cluster id --time wave"},
			{panel, "id=person wave noise", "--cluster id --time wave"},
			{panel, "a=person b=wave y", "--cluster a --time b"},
			{panel, "a=person b=wave noise", ""},
			{panel, "id=person hh=household wave y income age", "--cluster hh,id --time wave"},
			{panel, "a=person b=household wave y income age", "--cluster b,a --time wave"},
			{panel, "it's=person wave y", `--cluster 'it'\''s' --time wave`},
		} {
			if got := flagsFor(c.data, c.columns); got != c.want {
				t.Errorf("%d households, %s: got %q, want %q", households, c.columns, got, c.want)
			}
		}
		labels := make([]string, households)
		for i := range labels {
			labels[i] = fmt.Sprintf("K-%d", i)
		}
		if got := flagsFor(survey, "income", arrowio.Categories("a", survey["household"], labels, false)); got != "--cluster a" {
			t.Errorf("%d households with text labels: got %q", households, got)
		}
	}
}

func TestMeasurementsAreNotClusters(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	for _, n := range []int{0, 1, 60, 200, 1000, 3000, 20_000} {
		age := generate(n, func(int) float64 { return float64(r.IntN(90)) })
		rank := generate(n, func(i int) float64 { return float64(i / 3) })
		income := generate(n, func(i int) float64 { return 100 * math.Round(5*age[i]*math.Exp(r.NormFloat64())) })
		data := map[string][]float64{
			"age": age, "rank": rank, "income": income,
			"decade":  generate(n, func(i int) float64 { return math.Floor(age[i] / 10) }),
			"tax":     generate(n, func(i int) float64 { return income[i] / 4 }),
			"trend":   generate(n, func(i int) float64 { return rank[i] + r.NormFloat64() }),
			"site_id": generate(n, func(int) float64 { return float64(r.IntN(n/5 + 1)) }),
			"year":    generate(n, func(int) float64 { return float64(2000 + r.IntN(20)) }),
		}
		if got := flagsFor(data, "age rank income decade tax trend site_id year"); got != "" {
			t.Errorf("%d rows: got %q", n, got)
		}
	}
}

func TestIntraclassCorrelationOfNormalRanks(t *testing.T) {
	const groups, size, rho = 500, 4, 0.4
	r := rand.New(rand.NewPCG(3, 3))
	factor := frame.FactorOf(generate(groups*size, func(i int) float64 { return float64(i / size) }))
	estimates := generate(100, func(int) float64 {
		effects := generate(groups, func(int) float64 { return math.Sqrt(rho) * r.NormFloat64() })
		y := generate(groups*size, func(i int) float64 { return effects[i/size] + math.Sqrt(1-rho)*r.NormFloat64() })
		correlation, _ := intraclassCorrelation(y, factor)
		return correlation
	})
	check.Mean(t, "Spearman's correlation of a normal pair", estimates, 6/math.Pi*math.Asin(rho/2))
}
