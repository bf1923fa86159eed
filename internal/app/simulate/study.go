package simulate

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
)

// Study is the outcome of a simulation, as tables of figures.
type Study struct {
	Title   string   `json:"title"`
	Figures []Figure `json:"figures"`
	Note    string   `json:"note"`
}

// Figure is one cell of a table, beside what was printed or derived for it.
type Figure struct {
	Table    string  `json:"table"`
	Row      string  `json:"row"`
	Column   string  `json:"column"`
	Value    float64 `json:"value"`
	MCSE     float64 `json:"mcse"`
	Expected float64 `json:"expected"`
	// Decimals is how many places are worth showing.
	Decimals int `json:"-"`
}

// Tables splits the figures, which run row by row.
func (s *Study) Tables() (tables [][]Figure) {
	for i, f := range s.Figures {
		if i == 0 || f.Table != s.Figures[i-1].Table {
			tables = append(tables, nil)
		}
		tables[len(tables)-1] = append(tables[len(tables)-1], f)
	}
	return tables
}

// quotient accumulates the ratio of two quantities' means, in three averages.
type quotient []average

func (q quotient) add(numerator, denominator float64) {
	q[0].add(numerator)
	q[1].add(denominator)
	q[2].add(numerator + denominator)
}

// value gives its Monte Carlo error by the delta method.
func (q quotient) value() (ratio, mcse float64) {
	ratio = q[0].value() / q[1].value()
	a, b, sum := q[0].mcse()*q[0].mcse(), q[1].mcse()*q[1].mcse(), q[2].mcse()*q[2].mcse()
	return ratio, math.Sqrt(max(a-ratio*(sum-a-b)+ratio*ratio*b, 0)) / q[1].value()
}

// release imputes a sample with a seed from the trial's stream.
func (c columns) release(ctx context.Context, r *rand.Rand, plan impute.Plan) (*release.Release, error) {
	table, err := arrowio.NewTable(c...)
	if err != nil {
		return nil, err
	}
	plan.Seed = r.Uint64()
	return impute.Run(ctx, table, plan, impute.Options{Threads: 1})
}

// estimate imputes a sample and analyzes the release.
func (c columns) estimate(ctx context.Context, r *rand.Rand, plan impute.Plan, options analysis.Options, request analysis.Request) ([]analysis.Estimate, error) {
	made, err := c.release(ctx, r, plan)
	if err != nil {
		return nil, err
	}
	result, err := analysis.OfRelease(ctx, made, options, request)
	if err != nil {
		return nil, err
	}
	return result.Estimates, nil
}
