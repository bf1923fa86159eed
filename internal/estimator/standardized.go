package estimator

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/frame"
)

// Standardize makes each of the estimand's statistics what it would be in a standard population.
func (e *Estimand) Standardize(standard *Standard) error {
	for _, st := range e.Statistics {
		if !st.Standardizes {
			names := Names(func(d *Descriptor) bool { return d.Standardizes })
			return st.Call.Locate(fault.New(fault.Unsupported, "standardize",
				"%s is for %s, and expressions of them; estimate %s without it",
				fault.Option("standardize"), strings.Join(names, " and "), st.Subject()))
		}
		st.estimator = standardized{st.estimator, standard}
	}
	return nil
}

// standardized is direct standardization: Σ s_c Q_c over the cells c of each domain, for fixed shares s_c. A row's
// influence is s_c times that on its cell's mean Q_c, as under the post-stratification of R's svystandardize.
type standardized struct {
	inner Estimator
	*Standard
}

func (z standardized) Linearize(ctx context.Context, s *Sample, rows *Rows) (*Linear, error) {
	cells, err := z.divide(s, rows)
	if err != nil {
		return nil, err
	}
	inner, err := z.inner.Linearize(ctx, s, cells)
	if err != nil {
		return nil, err
	}
	count := int32(len(z.shares))
	domains := &Rows{Of: slices.Clone(cells.Of), Count: rows.Count, owned: true}
	for row, cell := range cells.Of {
		if cell >= 0 {
			domains.Of[row] = cell / count
		}
	}

	l := &Linear{Rows: domains, Classes: inner.Classes, Scale: inner.Scale, Binary: inner.Binary}
	l.Problems = z.emptyCells(inner.Terms[0].Values)
	share := cells.orZero(func(cell, _ int32) float64 { return z.shares[cell%count] })
	for _, own := range inner.Terms {
		term := Term{TermName: own.TermName, Values: z.average(own.Values), Influence: own.Influence}
		for row := range cells.Of {
			term.Influence[row] *= share(int32(row))
		}
		term.Sensitivity.Add(own.Sensitivity, share)
		l.Terms = append(l.Terms, term)
	}
	l.Reweigh = func(ctx context.Context, weights []float64) ([][]float64, error) {
		values, err := inner.Reweigh(ctx, weights)
		for j := range values {
			values[j] = z.average(values[j])
		}
		return values, err
	}
	return l, nil
}

// divide numbers the cells of each domain, domain by domain.
func (z standardized) divide(s *Sample, rows *Rows) (*Rows, error) {
	found := &Domains{Keys: []Key{nil}, rows: Rows{Of: make([]int32, len(rows.Of)), owned: true}}
	for _, variable := range z.Variables {
		v, err := frame.Eval(s.Table, variable)
		if err != nil {
			return nil, err
		}
		found.split(v)
	}
	const unlisted = -3
	places := make([]int32, len(found.Keys))
	for i, key := range found.Keys {
		place, listed := z.cells[cellKey(key.labels())]
		if places[i] = place; !listed {
			places[i] = unlisted
		}
	}

	cells := &Rows{Of: slices.Clone(rows.Of), Count: rows.Count * len(z.shares), owned: true}
	for row, d := range rows.Of {
		switch own := found.rows.Of[row]; {
		case d < 0:
		case own < 0:
			cells.Of[row] = Unknown
		case places[own] == Outside || s.Weights[row] == 0 && places[own] == unlisted:
			cells.Of[row] = Outside
		case places[own] == unlisted:
			return nil, z.errorf("it has no row for %s, which occurs in %s; add one, or leave those rows out with %s",
				z.describe(found.Keys[own].labels()), s.Table.Source(), fault.Option("where"))
		default:
			cells.Of[row] = d*int32(len(z.shares)) + places[own]
		}
	}
	return cells, nil
}

func (k Key) labels() []string {
	labels := make([]string, len(k))
	for i, level := range k {
		labels[i] = level.Label
	}
	return labels
}

// average takes values by domain and cell. It measures from the first cell, so that cells which agree give
// exactly their value: a share of 1 must not become 0.999….
func (z standardized) average(values []float64) (averages []float64) {
	for own := range slices.Chunk(values, len(z.shares)) {
		sum := 0.0
		for cell, value := range own {
			sum += z.shares[cell] * (value - own[0])
		}
		averages = append(averages, own[0]+sum)
	}
	return averages
}

// emptyCells names, for each domain, the first cell that has no estimate.
func (z standardized) emptyCells(values []float64) (problems []string) {
	for own := range slices.Chunk(values, len(z.shares)) {
		problem := ""
		if cell := slices.IndexFunc(own, func(value float64) bool { return !frame.IsFinite(value) }); cell >= 0 {
			problem = fmt.Sprintf("no row that it can use has %s, a cell of the standard population %s "+
				"(merge that cell with another, or remove it)", z.describe(z.labels[cell]), z.source)
		}
		problems = append(problems, problem)
	}
	return problems
}
