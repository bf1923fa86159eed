// Package diagnose measures how a release's filled values compare with its observed ones.
package diagnose

import (
	"cmp"
	"context"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/app/phrase"
	"github.com/mi/mi/internal/base/parallel"
)

// Options controls a diagnosis.
type Options struct {
	// Original, for a synthetic release, supplies the values that it is compared with.
	Original *arrowio.Table
	Threads  int
	Progress func(done, total int)
}

// Diagnosis is what was found.
type Diagnosis struct {
	// Rows were read from each of the first Files tables. They are all, unless the tables are huge.
	Rows, Files int
	// Variables are those with the most filled cells, in that order.
	Variables []Variable
	Patterns  Patterns
}

// Variable is what was found of one.
type Variable struct {
	release.Variable
	Label string
	// Numeric says that its values have a mean.
	Numeric bool
	Comparison
	// Check is nil where over-imputation does not apply; Unchecked then says why.
	Check     *Check
	Unchecked string
}

const (
	// MostVariables keeps a report readable.
	MostVariables = 200
	mostFiles     = 5
	mostRows      = 2_000_000
	// batchCells bounds memory, since a table keeps what it has decoded until it is closed.
	batchCells = 32_000_000
)

type examiner struct {
	Options
	Diagnosis
	source *release.Release
	masks  []uint64 // each row's filled cells, among the variables of the patterns
	sample sample
}

// Run examines a release.
func Run(ctx context.Context, source *release.Release, options Options) (*Diagnosis, error) {
	m, e := &source.Manifest, &examiner{Options: options, source: source}
	for _, v := range slices.SortedStableFunc(slices.Values(m.Variables), func(a, b release.Variable) int { return b.Imputed - a.Imputed }) {
		if v.Imputed > 0 && len(e.Variables) < MostVariables {
			e.Variables = append(e.Variables, Variable{Variable: v, Unchecked: uncheckable(m, v)})
		}
	}
	rows := max(min(m.Rows, mostRows), 1)
	e.Files = min(m.Tables(), mostFiles, max(batchCells/(2*rows*max(len(e.Variables), 1)), 1))
	var names []string
	for _, v := range e.Variables {
		names = append(names, v.Name)
	}
	for _, v := range e.Variables {
		if v.Unchecked == "" {
			names = withNew(names, needs(m, v.Variable))
		}
	}
	step := parallel.Counter(len(names)+len(e.Variables), options.Progress)
	for batch := range slices.Chunk(names, batchCells/(2*rows*e.Files)) {
		if err := e.read(ctx, batch, step); err != nil {
			return nil, err
		}
	}
	e.Patterns = patternsOf(e.masks, e.Variables)
	return &e.Diagnosis, parallel.For(ctx, options.Threads, len(e.Variables), func(_, i int) error {
		defer step()
		if v := &e.Variables[i]; v.Unchecked == "" {
			var err error
			if v.Check, err = e.sample.overimpute(ctx, m, v.Variable, i); err != nil {
				v.Unchecked = phrase.Error(err)
			}
		}
		return ctx.Err()
	})
}

func withNew(names, more []string) []string {
	for _, name := range more {
		if !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

// read compares the variables among some columns, and keeps a sample of them all.
func (e *examiner) read(ctx context.Context, names []string, step func()) error {
	tables := make([]*arrowio.Table, e.Files)
	for i := range tables {
		whole, err := e.source.Table(ctx, i+1)
		if err != nil {
			return err
		}
		defer whole.Close()
		if tables[i], err = thinned(whole); err != nil {
			return err
		}
	}
	first := tables[0]
	if e.masks == nil {
		e.Rows, e.masks, e.sample = first.Rows(), make([]uint64, first.Rows()), newSample(first.Rows())
	}
	err := parallel.For(ctx, e.Threads, len(names), func(_, i int) (err error) {
		defer step()
		if at := e.indexOf(names[i]); at >= 0 {
			err = e.compare(&e.Variables[at], tables)
		}
		return err
	})
	for _, name := range names {
		err = cmp.Or(err, e.keep(first, name))
	}
	return err
}

// indexOf copies no variable, since others may be being written.
func (e *examiner) indexOf(name string) int {
	for i := range e.Variables {
		if e.Variables[i].Name == name {
			return i
		}
	}
	return -1
}

func (e *examiner) keep(table *arrowio.Table, name string) error {
	at, flag := e.indexOf(name), release.FlagColumn(name)
	if at < 0 || !table.Has(flag) {
		return e.sample.keep(table, name)
	}
	flags, err := table.Column(flag)
	if err != nil {
		return err
	}
	for row, filled := range flags.Values() {
		if filled == 1 && at < patternVariables {
			e.masks[row] |= 1 << at
		}
	}
	return cmp.Or(e.sample.keep(table, name), e.sample.keep(table, flag))
}

// thinned returns evenly spaced row groups of a huge table.
func thinned(table *arrowio.Table) (*arrowio.Table, error) {
	stride := (table.Rows() + mostRows - 1) / mostRows
	if stride <= 1 || table.Chunks() == 1 {
		return table, nil
	}
	var chunks []*arrowio.Table
	for i := 0; i < table.Chunks(); i += stride {
		chunk, err := table.Chunk(i)
		if err != nil {
			return nil, err
		}
		chunks = append(chunks, chunk)
	}
	return arrowio.Stack(chunks...)
}
