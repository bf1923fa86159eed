package target

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// The functions of a unit's other rows. The first three look back, and the others ahead.
const (
	previous    = "previous"
	earlierMean = "earlier_mean"
	timeSince   = "time_since"
	following   = "following"
	laterMean   = "later_mean"
	timeUntil   = "time_until"
)

var panelFunctions = []string{previous, earlierMean, timeSince, following, laterMean, timeUntil}

// Reach says which of a unit's other rows a column reads.
type Reach struct{ Back, Ahead bool }

// ReachOf returns that of some columns together.
func (s *Set) ReachOf(columns []string) (reach Reach) {
	for _, name := range columns {
		if w := s.working[name]; w != nil {
			reach.Back = reach.Back || w.term.Is(formula.Call, previous, earlierMean, timeSince)
			reach.Ahead = reach.Ahead || w.term.Is(formula.Call, following, laterMean, timeUntil)
		}
	}
	return reach
}

// IsRedundant reports whether a working column adds nothing to a default model of some rows: a time or
// a gap that is the same in all, or the mean of the answers on one side, where none has more than one.
func (s *Set) IsRedundant(name string, rows []int32) bool {
	w, p := s.working[name], s.Panel
	if w == nil {
		return false
	}
	switch w.term.Word {
	case earlierMean, laterMean:
		neighbours := p.neighbours(w.term)
		return !slices.ContainsFunc(rows, func(row int32) bool { return neighbours[row] >= 0 && neighbours[neighbours[row]] >= 0 })
	case timeSince, timeUntil, "factor":
		column, err := s.Table.Column(name)
		return err == nil && len(frame.FactorOf(frame.Gather(column.Values(), rows)).Values) < 2
	}
	return false
}

// neighbours returns those on the side that a term reads.
func (p *Panel) neighbours(term *formula.Expr) []int32 {
	if term.Is(formula.Call, following, laterMean, timeUntil) {
		return p.Following
	}
	return p.Previous
}

// addPanelTerms offers a default model what the wide file would: the variable's answers on either side and
// their means, the neighbouring answers of the variables that go with it most, the gaps and the wave.
func (s *Set) addPanelTerms(t *Target, candidates []string) error {
	const mostShares = 8
	own := formula.Name(t.Name)
	parts, err := s.averageable(own, mostShares)
	if err != nil {
		return err
	}
	related, err := s.relatedOverTime(t, candidates)
	if err != nil {
		return err
	}
	offer := func(source, function string, args ...*formula.Expr) {
		err = cmp.Or(err, s.offer(t, source, call(function, args...)))
	}
	for _, name := range append([]string{t.Name}, related...) {
		offer(name, previous, formula.Name(name))
		offer(name, following, formula.Name(name))
	}
	if slices.ContainsFunc(s.Panel.Series, func(rows []int32) bool { return len(rows) > 2 }) {
		for _, part := range parts {
			offer(t.Name, earlierMean, part)
			offer(t.Name, laterMean, part)
		}
	}
	offer("", timeSince)
	offer("", timeUntil)
	if s.Panel.Waves != nil {
		offer("", "factor", formula.Name(s.Roles.Time))
	}
	return err
}

// relatedOverTime returns the few candidates that change within units and go most closely with a target.
func (s *Set) relatedOverTime(t *Target, candidates []string) ([]string, error) {
	const most, mostCategories, enoughRows = 6, 12, 5000
	rows := frame.Thinned(t.Observed, enoughRows)
	closeness := map[string]float64{}
	var related []string
	for _, name := range candidates {
		column, err := s.Table.Column(name)
		if err != nil {
			return nil, err
		}
		varies, err := s.varies(formula.Name(name), s.Panel.Unit)
		if err != nil {
			return nil, err
		}
		isWide := s.Roles.IsCategorical(column) && len(frame.FactorOf(column.Values()).Values) > mostCategories
		if !varies || isWide || name == s.Roles.Time || s.Roles.Design.Describes(name) {
			continue
		}
		related = append(related, name)
		for _, values := range [][]float64{column.Values(), frame.Gather(column.Values(), s.Panel.Previous)} {
			closeness[name] = max(closeness[name], absoluteCorrelation(t.Column.Values(), values, rows))
		}
	}
	slices.SortStableFunc(related, func(a, b string) int { return cmp.Compare(closeness[b], closeness[a]) })
	return related[:min(len(related), most)], nil
}

// absoluteCorrelation is that in those of the rows that have x, or zero if there is none.
func absoluteCorrelation(y, x []float64, rows []int32) float64 {
	rows = slices.DeleteFunc(slices.Clone(rows), func(row int32) bool { return math.IsNaN(x[row]) })
	if r := stat.Correlation(frame.Gather(y, rows), frame.Gather(x, rows), nil); !math.IsNaN(r) {
		return math.Abs(r)
	}
	return 0
}

// panelTerm returns the computation of a panel's function, or of the factor of its time.
func (s *Set) panelTerm(term *formula.Expr) (w working, err error) {
	p := s.Panel
	if p == nil {
		return w, term.Errorf("%w", fault.New(fault.MissingOption, "time", "%s() is for a panel; give %s and %s",
			term.Word, fault.Option("cluster"), fault.Option("time")))
	}
	arguments := 1
	if term.Is(formula.Call, timeSince, timeUntil) {
		arguments = 0
	}
	if len(term.Args) != arguments {
		return w, term.Errorf("%s() takes %d argument(s), not %d", term.Word, arguments, len(term.Args))
	}
	if arguments == 1 {
		w.input = term.Args[0]
	}
	neighbours := p.neighbours(term)
	w.sparse = true
	switch term.Word {
	case previous, following:
		w.keepsType = true
		w.compute = func(values []float64) []float64 { return frame.Gather(values, neighbours) }
	case earlierMean, laterMean:
		w.compute = func(values []float64) []float64 { return p.runningMeans(values, term.Word == laterMean) }
	case timeSince, timeUntil:
		w.compute = func([]float64) []float64 { return p.gaps(neighbours) }
	default:
		w.sparse, w.keepsType = false, true
		w.compute = func(times []float64) []float64 { return times }
	}
	return w, nil
}

// runningMeans gives each row the mean of the values that its unit has before it, or after it.
func (p *Panel) runningMeans(values []float64, after bool) []float64 {
	means := make([]float64, len(values))
	for _, rows := range p.Series {
		var sum, count float64
		for i, row := range rows {
			if after {
				row = rows[len(rows)-1-i]
			}
			means[row] = math.NaN()
			if count > 0 {
				means[row] = sum / count
			}
			if !math.IsNaN(values[row]) {
				sum += values[row]
				count++
			}
		}
	}
	return means
}

// gaps gives each row the time between it and its neighbour.
func (p *Panel) gaps(neighbours []int32) []float64 {
	gaps := frame.Gather(p.times, neighbours)
	for row, time := range gaps {
		gaps[row] = math.Abs(time - p.times[row])
	}
	return gaps
}

// withoutOwnAnswers drops from a model's variable the panel's functions of the target itself, which it may read.
func (t *Target) withoutOwnAnswers(e *formula.Expr) (*formula.Expr, error) {
	if e.Is(formula.Call, panelFunctions...) && slices.Equal(e.Columns(), []string{t.Name}) {
		return call(e.Word), nil
	}
	return rewriteArgs(e, t.withoutOwnAnswers)
}
