package model

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/internal/edits"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/sampler"
)

// Share is a model for the share that a part takes of its room: what the other known parts leave of their total.
//
// A model of the amount, cut off at the end of the room, would be too low, since the values that it was
// fitted to were within their rooms already. Nor would it take all the room, as a part does when the later ones are zero.
type Share struct {
	model *Model
	// later has the members that are taken for missing, in the rows that are fitted to as in those that are filled.
	later []*target.Target
	// reversed models the share that is left, so that the end with more rows is at zero, which can have its own model.
	reversed bool
	// center is taken from the log of the room's width, so that no search takes it for an amount and logs it again.
	center float64
}

// widthColumn is the predictor that has the log of the room's width.
const widthColumn = ".log_room"

// Shares is a Share on one state of a table.
type Shares struct {
	// Model has the shares for its column, and for its rows those that have a room.
	*Model
	// Table has the width of the rooms too.
	Table *arrowio.Table

	rooms    []edits.Room // by row
	reversed bool
}

// newShare returns nil if none of a variant's rows has a room, or too few observed ones do.
func newShare(ctx context.Context, set *target.Set, completed *arrowio.Table, variant *Variant, later []*target.Target,
	policy Policy,
) (*Share, error) {
	m := *variant.Model
	m.mains = append(slices.Clip(m.mains), formula.Name(widthColumn))
	m.tied, m.memos = nil, nil
	m.Spec.Whole = false
	if err := m.setPredictors(formula.Sum(m.mains)); err != nil {
		return nil, err
	}
	s := &Share{model: &m, later: later}
	shares, err := s.On(completed, variant.Serves)
	if err != nil || len(shares.Open) == 0 {
		return nil, err
	}
	if err := s.orient(shares); err != nil {
		return nil, err
	}
	if shares, err = s.On(completed, variant.Serves); err != nil {
		return nil, err
	}

	widened := *set
	if widened.Table, err = withColumnOf(set.Table, shares.Table, widthColumn); err != nil {
		return nil, err
	}
	study, err := newStudy(ctx, &widened, shares.Table, shares.Model, mostSearchRows, policy)
	if err != nil || study.room < 0 {
		return nil, err
	}
	if err := study.refine(ctx, shares.Model); err != nil {
		return nil, err
	}
	m = *shares.Model
	m.Target = variant.Target
	m.Spec.Confined = true
	m.memos = nil // The shares of observed rows change as their other parts are drawn.
	return s, nil
}

func withColumnOf(table, other *arrowio.Table, name string) (*arrowio.Table, error) {
	column, err := other.Column(name)
	if err != nil {
		return nil, err
	}
	return target.Extend(table, column)
}

// orient sets reversed and center, from shares that were found without them.
func (s *Share) orient(shares *Shares) error {
	observed := frame.Gather(shares.Column.Values(), shares.Observed)
	count := func(end float64) int { return floats.Count(func(share float64) bool { return share == end }, observed) }
	s.reversed = count(1) > count(0)
	widths, err := shares.Table.Column(widthColumn)
	if err == nil {
		s.center = floats.Sum(frame.Gather(widths.Values(), shares.Observed)) / float64(len(observed))
	}
	return err
}

// On finds the rooms of the observed rows, and of the open ones that are served, from a table's current values.
func (s *Share) On(table *arrowio.Table, serves []bool) (*Shares, error) {
	const rowsPerTerm = 5
	t := s.model.Target
	view, err := t.Constraints.On(table)
	if err != nil {
		return nil, err
	}
	shares := &Shares{rooms: make([]edits.Room, table.Rows()), reversed: s.reversed}
	values := slices.Repeat([]float64{math.NaN()}, table.Rows())
	logWidths := make([]float64, table.Rows())
	findRoom := func(row int32) (ok bool) {
		if shares.rooms[row], ok = view.Room(t, s.later, row); ok {
			logWidths[row] = math.Log(shares.rooms[row].Width()) - s.center
		}
		return ok
	}
	cannotFill := func(row int32) bool { return !serves[row] || !findRoom(row) }
	cannotFit := func(row int32) bool {
		if view.InFlux(t, s.later, row) || !findRoom(row) {
			return true
		}
		values[row] = shares.shareOf(row, t.Column.Values()[row])
		return values[row] < 0 || values[row] > 1
	}

	shared := *t
	shared.Observed, shared.Open, shared.Groups = nil, nil, nil
	for _, g := range t.Groups {
		if g.Open = slices.DeleteFunc(slices.Clone(g.Open), cannotFill); len(g.Open) == 0 {
			continue
		}
		g.Observed = slices.DeleteFunc(slices.Clone(g.Observed), cannotFit)
		if len(g.Observed) >= rowsPerTerm*(len(s.model.Terms.Products)+1) {
			shared.Groups = append(shared.Groups, g)
			shared.Observed = append(shared.Observed, g.Observed...)
			shared.Open = append(shared.Open, g.Open...)
		}
	}
	shared.Column = arrowio.Floats(t.Name, values)
	m := *s.model
	m.Target = &shared
	shares.Model = &m
	shares.Table, err = target.Extend(table, arrowio.Floats(widthColumn, logWidths))
	return shares, err
}

func (s *Shares) shareOf(row int32, value float64) float64 {
	return s.oriented(s.rooms[row].Share(value))
}

// oriented is its own inverse.
func (s *Shares) oriented(share float64) float64 {
	if s.reversed {
		return 1 - share
	}
	return share
}

// Amounts turns a sampler of some rows' shares into one of their values.
func (s *Shares) Amounts(sample sampler.Sampler, rows []int32) sampler.Sampler {
	return func(i int, lower, upper float64) (float64, bool) {
		a, b := s.shareOf(rows[i], lower), s.shareOf(rows[i], upper)
		share, ok := sample(i, max(min(a, b), 0), min(max(a, b), 1))
		return min(max(s.rooms[rows[i]].Value(s.oriented(share)), lower), upper), ok
	}
}
