package estimator

import (
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/base/memory"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

var tableOf = Descriptor{
	Name: "table", Usage: "table(a, b)", Arguments: 2, Noun: "a table",
	Undefined: "its row or column is empty",
	Scale:     Proportion, Classes: EachValue, Means: QuadraticInMeans, Smooth: true, Streams: true, Crosses: true,
	bind: func(st *Statistic) (Estimator, error) {
		if st.Args[0].Bare().String() == st.Args[1].Bare().String() {
			return nil, st.Call.Errorf("a table needs two different variables; for one, write prop(%s)", st.Args[0])
		}
		st.severalTerms = true
		return crossTable{st.Args[0], st.Args[1]}, nil
	},
}

// Share says what a cell of a two-way table is divided by. It is empty for a term of any other estimand.
type Share string

// The shares.
const (
	CellShare   Share = "cell"   // the whole table
	RowShare    Share = "row"    // its row
	ColumnShare Share = "column" // its column
)

// tableShares is the order of a table's terms. Within each, the cells go by rows.
var tableShares = []Share{CellShare, RowShare, ColumnShare}

// Cell places a term in a two-way table, by the labels of its classes.
type Cell struct {
	Share       Share
	Row, Column string
}

// mostCells bounds the covariance matrix, which grows with their square.
const mostCells = 400

// crossTable has three terms for each pair of classes: its share of the table, of its row and of its column.
// Each is a ratio of totals.
type crossTable struct{ a, b *formula.Expr }

func (t crossTable) Linearize(_ context.Context, s *Sample, rows *Rows) (*Linear, error) {
	if s.Filling != nil {
		return t.onMeans(s, rows)
	}
	a, rowLabels, err := s.classCodes(t.a, rows)
	if err != nil {
		return nil, err
	}
	b, columnLabels, err := s.classCodes(t.b, rows)
	if err != nil {
		return nil, err
	}
	l, err := t.newLinear(rowLabels, columnLabels, rows)
	if err != nil {
		return nil, err
	}
	g := newGrid(a, b, len(rowLabels), len(columnLabels), rows)
	values, divisors := g.shares(s.totals(s.Weights, s.Workspace.ones, g.cells))
	for j := range l.Terms {
		l.Terms[j].Values = values[j]
		l.Terms[j].Influence = s.Workspace.zeros()
	}
	g.setInfluence(l, s.Weights, divisors)
	l.Divisors = s.divisorsOf(l, g.width, byCode(a), byCode(b))
	ones := s.Workspace.ones
	l.Reweigh = func(_ context.Context, weights []float64) ([][]float64, error) {
		values, _ := g.shares(sumByDomain(weights, ones, g.cells))
		return values, nil
	}
	return l, nil
}

// classCodes numbers an argument's classes, and drops the rows that have none.
func (s *Sample) classCodes(e *formula.Expr, rows *Rows) (codes []int32, labels []string, err error) {
	v, err := frame.Eval(s.Table, e)
	if err != nil {
		return nil, nil, err
	}
	evaluated := func(*arrowio.Table, *formula.Expr) ([]variate, error) { return []variate{{Values: v.Values}}, nil }
	if _, err := s.evaluate(e, evaluated, rows); err != nil {
		return nil, nil, err
	}
	classes := frame.FactorOf(v.Values)
	if len(classes.Values) == 0 {
		return nil, nil, invalidData(e, "%s has no value in any row; impute it or leave it out", e)
	}
	for _, class := range classes.Values {
		labels = append(labels, v.TermLabel(class))
	}
	return classes.Codes, labels, nil
}

// newLinear names the terms, and leaves them without values.
func (t crossTable) newLinear(rowLabels, columnLabels []string, rows *Rows) (*Linear, error) {
	cells := len(rowLabels) * len(columnLabels)
	if cells > mostCells {
		return nil, invalidData(t.a, "%s has %d values and %s has %d, which is more than the %d cells that can be "+
			"tabulated; group them", t.a, len(rowLabels), t.b, len(columnLabels), mostCells)
	}
	terms := float64(len(tableShares) * cells)
	bytes := 8 * terms * (float64(len(rows.Of)) + terms*float64(rows.Count))
	if err := memory.Require(bytes, "this table", "merge levels, or use %s", "stream"); err != nil {
		return nil, err
	}
	l := &Linear{Rows: rows, Classes: true, Cells: cells}
	for block, share := range tableShares {
		for i, row := range rowLabels {
			for j, column := range columnLabels {
				l.Terms = append(l.Terms, Term{TermName: TermName{
					Name: fmt.Sprintf("%s %s%s:%s%s", share, TermOf(t.a), row, TermOf(t.b), column),
					Rank: float64((block*mostCells+i)*mostCells + j),
					Cell: Cell{share, row, column},
				}})
			}
		}
	}
	return l, nil
}

// grid has the cell of each of the sample's rows.
type grid struct {
	height, width int
	cells         *Rows // takes each cell of each domain as a domain
}

func newGrid(a, b []int32, height, width int, rows *Rows) grid {
	cells := &Rows{Of: slices.Clone(rows.Of), Count: rows.Count * height * width}
	for row, d := range rows.Of {
		if d >= 0 {
			cells.Of[row] = (d*int32(height)+a[row])*int32(width) + b[row]
		}
	}
	return grid{height, width, cells}
}

// shares turns the cells' totals into each term's value and divisor, by term and then domain.
func (g grid) shares(totals []float64) (values, divisors [][]float64) {
	k := g.height * g.width
	values = make([][]float64, len(tableShares)*k)
	divisors = make([][]float64, len(values))
	for counts := range slices.Chunk(totals, k) {
		whole := floats.Sum(counts)
		ofRow, ofColumn := make([]float64, g.height), make([]float64, g.width)
		for cell, count := range counts {
			ofRow[cell/g.width] += count
			ofColumn[cell%g.width] += count
		}
		for cell, count := range counts {
			for block, divisor := range []float64{whole, ofRow[cell/g.width], ofColumn[cell%g.width]} {
				term := block*k + cell
				values[term] = append(values[term], count/divisor)
				divisors[term] = append(divisors[term], divisor)
			}
		}
	}
	return values, divisors
}

// setInfluence gives a share p the influence w(I − p)/N in the rows that count in its divisor N, where I
// indicates its cell.
func (g grid) setInfluence(l *Linear, weights []float64, divisors [][]float64) {
	k := g.height * g.width
	byCell := make([]float64, g.cells.Count) // the influence of a unit of weight
	for term := range l.Terms {
		share, own := l.Terms[term].Cell.Share, term%k
		for at := range byCell {
			d, cell := at/k, at%k
			p, divisor := l.Terms[term].Values[d], divisors[term][d]
			switch {
			case divisor == 0,
				share == RowShare && cell/g.width != own/g.width,
				share == ColumnShare && cell%g.width != own%g.width:
				byCell[at] = 0
			case cell == own:
				byCell[at] = (1 - p) / divisor
			default:
				byCell[at] = -p / divisor
			}
		}
		influence := l.Terms[term].Influence
		for row, at := range g.cells.Of {
			if at >= 0 {
				influence[row] = weights[row] * byCell[at]
			}
		}
	}
}

// onMeans is the same table where a row may be spread over several classes, by their probabilities.
func (t crossTable) onMeans(s *Sample, rows *Rows) (*Linear, error) {
	as, err := s.numbersOrClasses(t.a, true, rows)
	if err != nil {
		return nil, err
	}
	bs, err := s.numbersOrClasses(t.b, true, rows)
	if err != nil {
		return nil, err
	}
	l, err := t.newLinear(classLabels(as), classLabels(bs), rows)
	if err != nil {
		return nil, err
	}
	l.Divisors = s.divisorsOf(l, len(bs), byIndicator(as), byIndicator(bs))
	parts := make([]*Linear, len(l.Terms))
	for cell := range l.Cells {
		a, b := &as[cell/len(bs)], &bs[cell%len(bs)]
		both := []variate{a.Times(*b)}
		for block, divisor := range []*variate{s.one(), a, b} {
			at := block*l.Cells + cell
			parts[at] = ratios(s, both, divisor, rows)
			parts[at].Terms[0].TermName = l.Terms[at].TermName
			l.Terms[at] = parts[at].Terms[0]
		}
	}
	l.Reweigh = func(ctx context.Context, weights []float64) ([][]float64, error) {
		return reweighFirstTerms(ctx, parts, weights)
	}
	return l, nil
}

func classLabels(indicators []variate) (labels []string) {
	for _, indicator := range indicators {
		labels = append(labels, indicator.Class)
	}
	return labels
}
