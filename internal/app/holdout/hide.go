package holdout

import (
	"context"
	"hash/crc32"
	"math"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/internal/base/rng"
)

// Each variable's rows are dealt into folds, and each round hides one fold of every variable. A small
// file has a round for each of five folds, as in cross-validation. A large one has one round and more folds.
const (
	fewestFolds = 5
	// Rounds go on until this many rows have had their turn.
	fewestHidden = 2000
	// A round hides about this many rows at most, which bounds the memory for draws.
	mostHidden = 10_000
)

// hiding says which cells are hidden in each round.
type hiding struct {
	// table has the known values.
	table     *arrowio.Table
	rules     rules
	rounds    int
	variables []*variable
	unchecked []Unchecked
	// asked says that the user named the variables.
	asked bool
}

func newHiding(ctx context.Context, table *arrowio.Table, plans []impute.Plan, options Options) (h *hiding, err error) {
	h = &hiding{rules: rulesOf(plans), asked: len(options.Hide) > 0}
	if h.table, err = recoded(table, h.rules); err != nil {
		return nil, err
	}
	hasWeight, err := weighted(ctx, h.table, h.rules)
	if err != nil {
		return nil, err
	}
	names := options.Hide
	if h.asked {
		err = h.table.Require(names...)
	} else {
		names, err = candidates(ctx, h.table, h.rules, options.Threads)
	}
	if err != nil {
		return nil, err
	}
	clusters, err := clusterings(h.table, h.rules)
	if err != nil {
		return nil, err
	}
	rows := max(table.Rows(), 1)
	folds := max(fewestFolds, rows/mostHidden)
	h.rounds = min(folds, (fewestHidden*folds-1)/rows+1)
	for _, name := range h.table.Names() {
		if !slices.Contains(names, name) {
			continue
		}
		v, why, err := newVariable(h.table, name, h.rules, hasWeight)
		if err != nil {
			return nil, err
		}
		if why != "" {
			h.unchecked = append(h.unchecked, Unchecked{name, why})
			continue
		}
		if !v.dealWhole(clusters, options.Seed, folds) {
			v.fold = deal(options.Seed, name, table.Rows(), folds)
		}
		h.variables = append(h.variables, v)
	}
	if len(h.variables) == 0 {
		return nil, nothingToCheck(table, h.unchecked)
	}
	return h, nil
}

// deal gives each row a fold. It has a stream for each column's name, so no model or other column changes it.
func deal(seed uint64, name string, rows, folds int) []int32 {
	fold := make([]int32, rows)
	for row := range fold {
		fold[row] = int32(row % folds)
	}
	r := rng.New(seed, rng.Check, int(crc32.ChecksumIEEE([]byte(name))>>1))
	r.Shuffle(rows, func(i, j int) { fold[i], fold[j] = fold[j], fold[i] })
	return fold
}

// round is a table with cells hidden.
type round struct {
	table *arrowio.Table
	// scored has, for each variable, the rows whose draws are to be scored.
	scored [][]int
}

// round hides a fold of each variable. Where that hides a gate or an input, it hides the follow-ups and
// derived variables too, since they would give it away. Those cells are not scored.
func (h *hiding) round(number int) (r round, err error) {
	own := map[string][]int{}
	for _, v := range h.variables {
		own[v.Name()] = v.withClusters(v.hiddenIn(number))
	}
	var columns []*arrowio.Column
	for _, name := range h.table.Names() {
		var gated []int
		for _, gate := range h.rules.gates(name) {
			gated = append(gated, own[gate]...)
		}
		if len(own[name])+len(gated) == 0 {
			continue
		}
		column, err := h.table.Column(name)
		if err != nil {
			return r, err
		}
		columns = append(columns, withMissing(column, slices.Concat(own[name], gated)))
	}
	for _, v := range h.variables {
		isUnscored := func(row int) bool { return !v.eligible[row] }
		r.scored = append(r.scored, slices.DeleteFunc(h.withGatesShown(v.Name(), own), isUnscored))
	}
	r.table, err = h.table.With(columns...)
	return r, err
}

// withGatesShown returns those of a variable's hidden rows in which none of its gates is hidden.
func (h *hiding) withGatesShown(name string, hidden map[string][]int) []int {
	rows := slices.Clone(hidden[name])
	for _, gate := range h.rules.gates(name) {
		rows = slices.DeleteFunc(rows, func(row int) bool {
			_, found := slices.BinarySearch(hidden[gate], row)
			return found
		})
	}
	return rows
}

// hiddenIn returns the eligible rows of a fold, in order. It spares a class that has no other rows,
// since no model could draw it.
func (v *variable) hiddenIn(fold int) (rows []int) {
	values := v.Values()
	shown := map[float64]bool{}
	for _, row := range marked(v.eligible) {
		if int(v.fold[row]) == fold {
			rows = append(rows, row)
		} else if v.discrete {
			shown[values[row]] = true
		}
	}
	return slices.DeleteFunc(rows, func(row int) bool { return v.discrete && !shown[values[row]] })
}

func withMissing(column *arrowio.Column, rows []int) *arrowio.Column {
	values := slices.Clone(column.Values())
	for _, row := range rows {
		values[row] = math.NaN()
	}
	return column.WithValues(values)
}
