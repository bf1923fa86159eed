package audit

import (
	"context"
	"math"
	"slices"

	"github.com/mi/mi/impute/internal/model"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/impute/internal/warn"
)

// Range compares a variable's draws with its observed range. It is safe for concurrent use.
//
// Under a right model some draws fall outside that range, and many do if the missing rows have extreme
// predictors. So it warns only of draws that look impossible.
type Range struct {
	least, greatest float64
}

// NewRange returns nil, which never warns, if the variable's draws cannot go far astray.
func NewRange(m *model.Model) *Range {
	if !m.Spec.Family.Traits().Unbounded {
		return nil
	}
	r := &Range{least: math.Inf(1), greatest: math.Inf(-1)}
	values := m.Column.Values()
	for _, row := range m.Observed {
		if values[row] < r.least {
			r.least = values[row]
		}
		if values[row] > r.greatest {
			r.greatest = values[row]
		}
	}
	return r
}

// tail is the draws beyond one end of the range, taken before any delta.
type tail struct {
	side     float64 // −1 below the range, and 1 above
	end      float64
	count    int
	newSign  int // how many of them have a sign that was never observed
	farthest float64
}

// Check warns if the numbered imputation has draws that look impossible.
func (r *Range) Check(ctx context.Context, im Imputation, cells *target.Cells, number int, notes *warn.List) {
	const mostChecked = 5 // Further imputations would add more false alarms than findings.
	if r == nil || number > mostChecked {
		return
	}
	var tails []tail
	if im.Request.Lower == "" {
		tails = append(tails, tailOf(im.Model, cells, -1, r.least))
	}
	if im.Request.Upper == "" {
		tails = append(tails, tailOf(im.Model, cells, 1, r.greatest))
	}
	const leastShare = 0.002
	tails = slices.DeleteFunc(tails, func(t tail) bool {
		return t.newSign == 0 && float64(t.count) <= leastShare*float64(len(cells.Filled))
	})
	if len(tails) == 0 {
		return
	}
	samples := im.samples(ctx)
	shareFilled := float64(len(cells.Filled)) / float64(len(cells.Filled)+len(im.Observed))
	for _, t := range tails {
		if t.looksImpossible(samples, shareFilled) {
			notes.Add("outside-range", im.Name,
				"normal draws of %q fall outside its observed range of %.6g to %.6g, which looks like a limit: "+
					"%d of %d in one imputation, as far as %.6g; if such values are impossible, %s",
				im.Name, r.least, r.greatest, t.count, len(cells.Filled), t.farthest,
				inMultiple(im.Spec.Maximum, "use the family flexible or set bounds"))
		}
	}
}

func tailOf(m *model.Model, cells *target.Cells, side, end float64) tail {
	t := tail{side: side, end: end}
	hurdle := m.Spec.Family.Traits().Hurdle
	for _, row := range cells.Filled {
		value := cells.Values[row]
		unshifted := value - m.Request.Delta
		if !(side*(unshifted-end) > 0) || hurdle && value == 0 {
			continue
		}
		if t.count == 0 || side*(value-t.farthest) > 0 {
			t.farthest = value
		}
		t.count++
		if side*end <= 0 && side*unshifted > 0 {
			t.newSign++
		}
	}
	if m.Spec.Whole { // A value is rounded to the end from as far as this.
		t.end += side / 2
	}
	return t
}

// looksImpossible reports whether the observed values stop short of where the model goes.
//
// Under a right model, the number of observed rows that it expects beyond the most extreme one is about
// exponential with mean 1, and passes 7 once in 1,000. A change of sign needs less, as zero is a likely
// limit. It also counts if it is too frequent for chance: were the filled rows like the rest, the k most
// extreme values would all be draws with the probability shareFilled^k.
func (t tail) looksImpossible(samples []*sample, shareFilled float64) bool {
	const mostPastEnd, mostPastZero, level = 7, 4, 0.001
	var pastEnd, pastZero float64
	for _, s := range samples {
		pastEnd += s.expectedBeyond(t.end, t.side)
		if t.newSign > 0 {
			pastZero += s.expectedBeyond(t.side*max(t.side*t.end, 0), t.side)
		}
	}
	return pastEnd > mostPastEnd || pastZero > mostPastZero || math.Pow(shareFilled, float64(t.newSign)) < level
}

// inMultiple completes a remedy that a release whose rule needs a likelihood cannot take.
func inMultiple(needsLikelihood bool, remedy string) string {
	if needsLikelihood {
		return remedy + ", with --kind multiple"
	}
	return remedy
}
