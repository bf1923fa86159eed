package csv

import (
	"context"
	"slices"
	"sync"

	"github.com/mi/mi/internal/base/memory"
	"github.com/mi/mi/internal/base/parallel"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/table"
)

// store parses a file's columns when they are asked for, and keeps them. Getting at one column
// means reading every row, so a pass takes all those that are known to be wanted.
type store struct {
	file  *chunkedFile
	marks []string

	mu          sync.Mutex
	wanted      []bool
	parsed      []*parsedColumn // nil until its pass
	held        int             // how many are not nil
	unannounced int             // how many were parsed without having been wanted
}

func newStore(file *chunkedFile, marks []string) *store {
	return &store{file: file, marks: marks, wanted: make([]bool, len(marks)), parsed: make([]*parsedColumn, len(marks))}
}

// cells returns the text of the columns that a warning or a date may depend on, and defers the rest.
func (s *store) cells(ctx context.Context, found findings, withDates bool) ([]table.Cells, error) {
	totals, err := s.file.totalsInLastRow(len(s.marks))
	if err != nil {
		return nil, err
	}
	columns := make([]table.Cells, len(s.marks))
	var needed []int
	for j, mark := range s.marks {
		leading := respellAll(found.leading[j], mark)
		if totals[j] || headsNumbers(leading) || withDates && leading.StartsWithDates() {
			needed = append(needed, j)
		} else {
			columns[j] = table.DeferredCells(storedColumn{s, j}, leading.IsEmpty())
		}
	}
	if len(needed) == 0 {
		return columns, nil
	}
	parsed, err := s.parse(ctx, needed)
	if err != nil {
		return nil, err
	}
	return columns, parallel.For(ctx, 0, len(needed), func(_, k int) error {
		columns[needed[k]] = *parsed[k].spell()
		return nil
	})
}

func (f *chunkedFile) totalsInLastRow(width int) ([]bool, error) {
	totals := make([]bool, width)
	for _, c := range slices.Backward(f.chunks) {
		if c.rows == 0 {
			continue
		}
		g := &f.grids[0]
		if err := f.load(g, &c); err != nil {
			return nil, err
		}
		for column := range totals {
			totals[column] = format.IsTotal(g.clean(g.raw(g.rows-1, column)))
		}
		break
	}
	return totals, nil
}

// parse is one pass.
func (s *store) parse(ctx context.Context, columns []int) ([]*parsedColumn, error) {
	size := bytesPerCell * float64(s.file.rows) * float64(s.held+len(columns))
	if err := memory.Require(size, "reading it", "use fewer of its columns, or a larger machine"); err != nil {
		return nil, err
	}
	parsed := make([]*parsedColumn, len(columns))
	err := parallel.For(ctx, 0, len(columns), func(_, k int) error { // Clearing the memory takes a while.
		parsed[k] = newParsedColumn(s.file, s.marks[columns[k]])
		return nil
	})
	if err != nil {
		return nil, err
	}
	return parsed, s.file.eachChunk(ctx, func(worker, i int, g *grid) {
		for k, column := range columns {
			parsed[k].readChunk(g, column, worker, i)
		}
	})
}

// batch returns the columns to parse along with one. A caller who asks for one after another without
// warning is given more each time, so that the passes are few and at most half of the work is wasted.
func (s *store) batch(column int) (columns []int) {
	ahead := 0
	if !s.wanted[column] {
		ahead = max(s.unannounced, 1)
	}
	for step := range s.parsed {
		switch j := (column + step) % len(s.parsed); {
		case s.parsed[j] != nil:
		case s.wanted[j]:
			columns = append(columns, j)
		case ahead > 0:
			columns = append(columns, j)
			ahead--
			s.unannounced++
		}
	}
	return columns
}

func (s *store) column(column int) (*parsedColumn, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.parsed[column] == nil {
		columns := s.batch(column)
		// A column is asked for after the context of the opening may have ended.
		parsed, err := s.parse(context.Background(), columns)
		if err != nil {
			return nil, err
		}
		for k, j := range columns {
			s.parsed[j] = parsed[k]
		}
		s.held += len(columns)
	}
	return s.parsed[column], nil
}

// storedColumn is a table.CellSource.
type storedColumn struct {
	store  *store
	column int
}

func (c storedColumn) Want() {
	c.store.mu.Lock()
	defer c.store.mu.Unlock()
	c.store.wanted[c.column] = true
}

func (c storedColumn) Column() (*table.Column, error) {
	parsed, err := c.store.column(c.column)
	if err != nil {
		return nil, err
	}
	return parsed.typed()
}

func (c storedColumn) Cells() *table.Cells {
	parsed, _ := c.store.column(c.column) // Column has parsed it.
	return parsed.spell()
}
