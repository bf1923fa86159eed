package models

import (
	"slices"

	"github.com/mi/mi/internal/base/kernel"
	"github.com/mi/mi/internal/base/parallel"
)

// pilotThinning is how many rows there are for each of the pilot's.
const pilotThinning = 16

// pilotData is short runs of a problem's rows, evenly spaced.
type pilotData struct {
	x          *Matrix
	y, weights []float64
}

func (p *problem) isWorthAPilot() bool {
	const rowsPerColumn = 100
	return p.rows >= max(1<<15, pilotThinning*rowsPerColumn*len(p.x.names))
}

// pilot fits a sixteenth of a large problem, which saves about half of its passes. It
// returns nil if that is no guide.
func (p *problem) pilot(family Family) *Model {
	if !p.isWorthAPilot() {
		return nil
	}
	data, err := p.pilotRows()
	if err != nil {
		return nil
	}
	options := Options{Threads: p.options.Threads, Weights: data.weights, Ridge: p.options.Ridge, Approximate: true}
	m, err := Fit(p.ctx, family, data.x, data.y, options)
	if err != nil || m.Penalized {
		return nil
	}
	return m
}

// pilotRows copies the rows if they fit in a cache, since scattered runs take three times as long to read.
func (p *problem) pilotRows() (_ *pilotData, err error) {
	const run = 64
	if p.thinned != nil {
		return p.thinned, nil
	}
	rows := make([]int32, 0, p.rows/pilotThinning+run)
	for stretch := range slices.Chunk(p.x.rows.Numbers(), pilotThinning*run) {
		rows = append(rows, stretch[:min(run, len(stretch))]...)
	}
	if len(rows)*len(p.x.terms) > mostKeptCells {
		x, _ := p.x.Select(rows) // They are its own.
		p.thinned = &pilotData{x, p.y, p.options.Weights}
		return p.thinned, nil
	}
	x := &Matrix{terms: slices.Clone(p.x.terms), names: p.x.names, length: len(rows), rows: kernel.AllRows(len(rows))}
	x.offset = pick(p.x.offset, rows)
	err = parallel.For(p.ctx, p.options.Threads, len(x.terms), func(_, i int) error {
		term := &x.terms[i]
		term.Values = pick(term.Values, rows)
		term.Codes = pick(term.Codes, rows)
		return nil
	})
	if err == nil {
		p.thinned = &pilotData{x, pick(p.y, rows), pick(p.options.Weights, rows)}
	}
	return p.thinned, err
}

// pick returns some rows of a column, or nil if there is no column.
func pick[T float64 | int32](column []T, rows []int32) []T {
	if column == nil {
		return nil
	}
	picked := make([]T, len(rows))
	for i, row := range rows {
		picked[i] = column[row]
	}
	return picked
}
