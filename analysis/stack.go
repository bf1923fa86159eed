package analysis

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/frame"
)

// stacker keeps what it takes to stack the files: the first one, and from each
// the columns that vary.
type stacker struct {
	first   *arrowio.Table
	names   []string
	varies  []bool
	columns [][]*arrowio.Column // by file and name
	stack   *stack
}

// stack is the files as one table. A row that is the same in all appears once, and
// any other once for each file, with that share of its weight.
type stack struct {
	table  *arrowio.Table
	files  int
	origin []int32
	file   []int32 // allFiles for a row that they share
	shares []float64
}

const allFiles = -1

func (r *run) newStacker(first *arrowio.Table) *stacker {
	names := slices.Clone(r.columns)
	if r.result.Rule == combine.RuleRobinsWang {
		for _, v := range r.scoredVariables() {
			names = append(append(names, v.Name, release.FlagColumn(v.Name)), modelColumns(*v)...)
		}
	} else if r.manifest.Tables() == 1 || !slices.ContainsFunc(r.queries, func(q *query) bool { return q.method.needsLikelihood() }) {
		return nil
	}
	slices.Sort(names)
	s := &stacker{first: first, names: slices.Compact(names), columns: make([][]*arrowio.Column, r.manifest.Tables())}
	for _, name := range s.names {
		s.varies = append(s.varies, r.isImputed(name) || r.manifest.Kind == release.Full)
	}
	return s
}

func (s *stacker) keep(file int, table *arrowio.Table) (err error) {
	s.columns[file] = make([]*arrowio.Column, len(s.names))
	for j, name := range s.names {
		from := s.first
		if s.varies[j] {
			from = table
		}
		if s.columns[file][j], err = from.Column(name); err != nil {
			return err
		}
	}
	return nil
}

// differing marks the rows that differ between files, or are flagged as filled.
func (s *stacker) differing() []bool {
	differs := make([]bool, s.first.Rows())
	for j, name := range s.names {
		_, isFlag := release.FlaggedBy(name)
		for _, columns := range s.columns {
			if !s.varies[j] {
				break
			}
			first, sameLevels := s.columns[0][j].Values(), slices.Equal(columns[j].Levels(), s.columns[0][j].Levels())
			for row, value := range columns[j].Values() {
				differs[row] = differs[row] || !sameLevels || isFlag && value == 1 || value != first[row] && !(math.IsNaN(value) && math.IsNaN(first[row]))
			}
		}
	}
	return differs
}

func (s *stacker) build() (_ *stack, err error) {
	if s.stack != nil {
		return s.stack, nil
	}
	k := &stack{files: len(s.columns)}
	for row, differs := range s.differing() {
		if !differs {
			k.origin, k.file = append(k.origin, int32(row)), append(k.file, allFiles)
			continue
		}
		for file := range int32(k.files) {
			k.origin, k.file = append(k.origin, int32(row)), append(k.file, file)
		}
	}
	k.shares = k.sharesOf(0, k.files)
	columns := []*arrowio.Column{arrowio.Floats("\x00share", k.shares)} // So that there is always one.
	for j := range s.names {
		columns = append(columns, s.stackColumn(j, k))
	}
	k.table, err = arrowio.NewTable(columns...)
	s.stack = k
	return k, err
}

// stackColumn merges the levels of a text column, which the files need not share.
func (s *stacker) stackColumn(j int, k *stack) *arrowio.Column {
	first, values := s.columns[0][j], make([]float64, len(k.origin))
	levels := first.Levels()
	for _, columns := range s.columns {
		if !slices.Equal(columns[j].Levels(), levels) {
			levels = slices.Compact(slices.Sorted(slices.Values(slices.Concat(levels, columns[j].Levels()))))
		}
	}
	merged := slices.ContainsFunc(s.columns, func(columns []*arrowio.Column) bool { return !slices.Equal(columns[j].Levels(), levels) })
	for i, row := range k.origin {
		column := s.columns[max(k.file[i], 0)][j]
		if values[i] = column.Values()[row]; merged && !math.IsNaN(values[i]) {
			position, _ := slices.BinarySearch(levels, column.Label(values[i]))
			values[i] = float64(position)
		}
	}
	if merged {
		return arrowio.Categories(first.Name(), values, levels, false)
	}
	return first.WithValues(values)
}

// sharesOf returns each row's share in the stack of files [from, to) alone.
func (k *stack) sharesOf(from, to int) []float64 {
	shares := make([]float64, len(k.file))
	for i, file := range k.file {
		if file == allFiles {
			shares[i] = 1
		} else if from <= int(file) && int(file) < to {
			shares[i] = 1 / float64(to-from)
		}
	}
	return shares
}

func (r *run) stackedSampleOf(ctx context.Context) (*sample, error) {
	k, err := r.stacker.build()
	if err != nil {
		return nil, err
	}
	weights := frame.Gather(r.design.Weights(), k.origin)
	floats.Mul(weights, k.shares)
	return &sample{ctx: ctx, run: r, table: k.table, design: r.design, weights: weights, ones: slices.Repeat([]float64{1}, len(weights)), stack: k}, nil
}

// covariancesIn returns the design covariance of one file's part of a stacked linearization.
func (k *stack) covariancesIn(file int32, s *sample, l *linear) []survey.Covariance {
	rows := len(s.design.Weights())
	domains, influence := survey.Domains{Of: make([]int32, rows), Count: len(s.domains.keys)}, make([][]float64, len(l.terms))
	for j := range influence {
		influence[j] = make([]float64, rows)
	}
	for i, row := range k.origin {
		if k.file[i] == file || k.file[i] == allFiles {
			domains.Of[row] = l.rows.of[i]
			for j, term := range l.terms {
				influence[j][row] = term.influence[i] / k.shares[i]
			}
		}
	}
	return s.design.Covariance(influence, domains)
}
