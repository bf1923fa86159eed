package disclosure

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/profile"
)

// Recovery is how well someone with every file of a partial release can guess a replaced
// variable: by a row's commonest class or, for a quantity, by its mean, which counts if it
// is within a tenth of a standard deviation.
type Recovery struct {
	Variable  string  `json:"variable"`
	Cells     int     `json:"cells"`
	Recovered float64 `json:"recovered"`
	// Baseline is the share recovered by guessing the same for every row.
	Baseline float64 `json:"baseline"`
}

type risk struct {
	keys       []string
	uniques    map[string]bool
	replicated float64
	files      float64
	guessers   []*guesser
}

func (a *assessor) newRisk() (*risk, error) {
	const mostCodes = 12
	r := &risk{keys: a.Assessment.Keys}
	var err error
	r.uniques, err = uniquesOf(a.original, r.keys)
	if err != nil || !a.traits.ReplacesCells() {
		return r, err
	}
	for _, name := range a.synthesized {
		truth, _ := a.original.Column(name) // Read once already.
		g := &guesser{truth: truth, seen: make([]float64, truth.Len()), sums: make([]float64, truth.Len())}
		if a.isCategorical(truth) || profile.Of(truth).Distinct <= mostCodes {
			g.votes = map[string][]int32{}
		}
		r.guessers = append(r.guessers, g)
	}
	return r, nil
}

func uniquesOf(table *arrowio.Table, keys []string) (map[string]bool, error) {
	records := make([]string, table.Rows())
	for _, name := range keys {
		column, err := table.Column(name)
		if err != nil {
			return nil, err
		}
		for row, value := range column.Values() {
			records[row] += column.Label(value) + "\x00"
		}
	}
	slices.Sort(records)
	uniques := map[string]bool{}
	for i, record := range records {
		if (i == 0 || records[i-1] != record) && (i == len(records)-1 || records[i+1] != record) {
			uniques[record] = true
		}
	}
	return uniques, nil
}

func (r *risk) add(table *arrowio.Table) error {
	uniques, err := uniquesOf(table, r.keys)
	if err != nil {
		return err
	}
	r.files++
	for record := range uniques {
		if r.uniques[record] {
			r.replicated++
		}
	}
	for _, g := range r.guessers {
		if err := g.add(table); err != nil {
			return err
		}
	}
	return nil
}

func (r *risk) finish(a *Assessment) {
	a.Uniques, a.ReplicatedUniques = len(r.uniques), r.replicated/r.files
	for _, g := range r.guessers {
		if recovery := g.score(); recovery.Cells > 0 {
			a.Recoveries = append(a.Recoveries, recovery)
		}
	}
}

// guesser gathers what the files say of each row's replaced value.
type guesser struct {
	truth      *arrowio.Column
	seen, sums []float64
	votes      map[string][]int32 // by class and row; nil for a quantity
}

func (g *guesser) add(table *arrowio.Table) error {
	column, err := table.Column(g.truth.Name())
	if err != nil {
		return err
	}
	flags, err := table.Column(release.FlagColumn(g.truth.Name()))
	if err != nil {
		return err
	}
	for row, value := range column.Values() {
		if flags.Values()[row] != 1 || math.IsNaN(value) || math.IsNaN(g.truth.Values()[row]) {
			continue
		}
		g.seen[row]++
		if g.sums[row] += value; g.votes != nil {
			label := column.Label(value)
			if g.votes[label] == nil {
				g.votes[label] = make([]int32, column.Len())
			}
			g.votes[label][row]++
		}
	}
	return nil
}

func (g *guesser) score() Recovery {
	var (
		rows   []int
		truths []float64
	)
	for row, seen := range g.seen {
		if seen > 0 {
			rows, truths = append(rows, row), append(truths, g.truth.Values()[row])
		}
	}
	r, near := Recovery{Variable: g.truth.Name(), Cells: len(rows)}, 0.0
	if g.votes == nil && len(rows) > 1 {
		near = stat.StdDev(truths, nil) / 10
	}
	for i, row := range rows {
		if g.votes != nil {
			r.Recovered += g.chanceOfWinning(row) / float64(len(rows))
		} else if math.Abs(g.sums[row]/g.seen[row]-truths[i]) <= near {
			r.Recovered += 1 / float64(len(rows))
		}
	}
	slices.Sort(truths)
	for from, to := 0, 0; to < len(truths); to++ { // The fullest window that one guess can cover.
		for truths[to]-truths[from] > 2*near {
			from++
		}
		r.Baseline = max(r.Baseline, float64(to-from+1)/float64(len(truths)))
	}
	return r
}

// chanceOfWinning is that of the true class, if ties for the most votes are broken at random.
func (g *guesser) chanceOfWinning(row int) float64 {
	own, tied := g.votes[g.truth.Label(g.truth.Values()[row])], 0.0
	for _, votes := range g.votes {
		if own == nil || votes[row] > own[row] {
			return 0
		} else if votes[row] == own[row] {
			tied++
		}
	}
	return 1 / tied
}
