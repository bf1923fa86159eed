// Package stack puts a release's files together as one table, on which one estimating equation or
// likelihood is the mean of those of the files.
package stack

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/frame"
)

// Stack is the files as one table. A row that is the same in all appears once, and any other once for
// each file, with that share of its weight.
type Stack struct {
	Table *arrowio.Table
	Files int
	// By row: its row in the files, which file it is from, and its share.
	Origin []int32
	File   []int32
	Shares []float64
}

// AllFiles is the file of a row that they share.
const AllFiles = -1

// Weights divides the weight of each row of the files among its copies.
func (s *Stack) Weights(original []float64) []float64 {
	weights := frame.Gather(original, s.Origin)
	floats.Mul(weights, s.Shares)
	return weights
}

// SharesOf returns each row's share in the stack of the files [from, to) alone.
func (s *Stack) SharesOf(from, to int) []float64 {
	shares := make([]float64, len(s.File))
	for i, file := range s.File {
		if file == AllFiles {
			shares[i] = 1
		} else if from <= int(file) && int(file) < to {
			shares[i] = 1 / float64(to-from)
		}
	}
	return shares
}

// Builder keeps what it takes to stack some columns: the first file, and from each the columns that vary.
type Builder struct {
	first   *arrowio.Table
	names   []string
	varies  []bool
	columns [][]*arrowio.Column // by name and file
	files   int
}

// NewBuilder takes the columns that do not vary from the first file, which must stay open.
func NewBuilder(first *arrowio.Table, files int, names []string, varies func(name string) bool) *Builder {
	b := &Builder{first: first, files: files, names: slices.Compact(slices.Sorted(slices.Values(names)))}
	for _, name := range b.names {
		b.varies = append(b.varies, varies(name))
		b.columns = append(b.columns, make([]*arrowio.Column, files))
	}
	return b
}

// Keep takes the columns of a file, numbered from 0. Different files may be kept at the same time.
func (b *Builder) Keep(file int, table *arrowio.Table) (err error) {
	for j, name := range b.names {
		from := b.first
		if b.varies[j] {
			from = table
		}
		if b.columns[j][file], err = from.Column(name); err != nil {
			return err
		}
	}
	return nil
}

// Build stacks the files, all of which must have been kept.
func (b *Builder) Build() (_ *Stack, err error) {
	s := &Stack{Files: b.files}
	add := func(row int, file int32) {
		s.Origin = append(s.Origin, int32(row))
		s.File = append(s.File, file)
	}
	for row, differs := range b.differingRows() {
		if !differs {
			add(row, AllFiles)
			continue
		}
		for file := range int32(s.Files) {
			add(row, file)
		}
	}
	s.Shares = s.SharesOf(0, s.Files)
	columns := []*arrowio.Column{arrowio.Floats("\x00share", s.Shares)} // So that there is always one.
	for _, versions := range b.columns {
		columns = append(columns, s.column(versions))
	}
	s.Table, err = arrowio.NewTable(columns...)
	return s, err
}

// differingRows marks the rows that differ between files, or are flagged as filled.
func (b *Builder) differingRows() []bool {
	differs := make([]bool, b.first.Rows())
	for j, versions := range b.columns {
		if !b.varies[j] {
			continue
		}
		_, isFlag := release.FlaggedBy(b.names[j])
		first := versions[0].Values()
		for _, column := range versions {
			sameLevels := slices.Equal(column.Levels(), versions[0].Levels())
			for row, value := range column.Values() {
				same := value == first[row] || math.IsNaN(value) && math.IsNaN(first[row])
				differs[row] = differs[row] || !sameLevels || !same || isFlag && value == 1
			}
		}
	}
	return differs
}

// column stacks each file's version of a column. It merges the levels of text, which they need not share.
func (s *Stack) column(versions []*arrowio.Column) *arrowio.Column {
	first := versions[0]
	levels, merged := first.Levels(), false
	for _, column := range versions {
		if !slices.Equal(column.Levels(), levels) {
			levels = slices.Compact(slices.Sorted(slices.Values(slices.Concat(levels, column.Levels()))))
			merged = true
		}
	}
	values := make([]float64, len(s.Origin))
	for i, row := range s.Origin {
		column := versions[max(s.File[i], 0)]
		values[i] = column.Values()[row]
		if merged && !math.IsNaN(values[i]) {
			position, _ := slices.BinarySearch(levels, column.Label(values[i]))
			values[i] = float64(position)
		}
	}
	if merged {
		return arrowio.Categories(first.Name(), values, levels, false)
	}
	return first.WithValues(values)
}
