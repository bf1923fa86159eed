package audit

import (
	"math"
	"sync/atomic"

	"github.com/mi/mi/impute/internal/model"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/impute/internal/warn"
)

// Range compares a variable's draws with its observed range. It is safe for concurrent use.
type Range struct {
	model           *model.Model
	least, greatest float64
	warnedIn        atomic.Int64 // an imputation that left the range, or 0
}

// NewRange returns nil, which never warns, if the variable's draws cannot go far astray.
func NewRange(m *model.Model) *Range {
	if !m.Spec.Family.Traits().Unbounded {
		return nil
	}
	r := &Range{model: m, least: math.Inf(1), greatest: math.Inf(-1)}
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

// Check warns if the numbered imputation has draws outside the range.
func (r *Range) Check(cells *target.Cells, number int, notes *warn.List) {
	if r == nil {
		return
	}
	// The manifest keeps only the earliest imputation's warning, so later ones need not look.
	if warned := r.warnedIn.Load(); warned != 0 && warned < int64(number) {
		return
	}
	var count int
	var farthest, distance float64
	for _, row := range cells.Filled {
		if beyond := r.beyond(cells.Values[row]); beyond > 0 {
			count++
			if beyond > distance {
				farthest, distance = cells.Values[row], beyond
			}
		}
	}
	if count > 0 {
		r.warnedIn.Store(int64(number))
		notes.Add("outside-range", cells.Name,
			"normal draws of %q fall outside its observed range of %.6g to %.6g: %d of %d in one imputation, as far as %.6g; "+
				"if such values are impossible, use the family pmm or set bounds",
			cells.Name, r.least, r.greatest, count, len(cells.Filled), farthest)
	}
}

// beyond is how far a draw lies outside the range, before any delta, on a side that has no bound.
func (r *Range) beyond(value float64) float64 {
	request := &r.model.Request
	switch unshifted := value - request.Delta; {
	case unshifted < r.least && request.Lower == "" && (value != 0 || !r.model.Spec.Family.Traits().Hurdle):
		return r.least - value + request.Delta
	case unshifted > r.greatest && request.Upper == "":
		return unshifted - r.greatest
	}
	return 0
}
