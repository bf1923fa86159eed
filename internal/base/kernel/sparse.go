package kernel

import "slices"

// A factor has at most one dummy other than zero in each row. Held as that column's number and its value, it
// costs one product for each other term of the row, however many levels it has.

// Run is consecutive columns of which each row has at most one that is not zero.
type Run struct{ First, Count int }

// Shape is the columns of a Block or a Gram, and which of them are held sparsely.
type Shape struct {
	columns, dense int
	runs           []Run
	// places has where each column is stored: the dense ones first, and then the runs. It is nil with no runs.
	places []int
}

// NewShape takes runs that are in order, and do not overlap.
func NewShape(columns int, runs ...Run) Shape {
	s := Shape{columns: columns, dense: columns, runs: runs}
	if len(runs) == 0 {
		return s
	}
	for _, run := range runs {
		s.dense -= run.Count
	}
	s.places = make([]int, columns)
	sparse := 0 // columns so far
	for j := range s.places {
		if slices.ContainsFunc(runs, func(run Run) bool { return j >= run.First && j < run.First+run.Count }) {
			s.places[j] = s.dense + sparse
			sparse++
		} else {
			s.places[j] = j - sparse
		}
	}
	return s
}

// IsSparse reports whether it has any runs.
func (s *Shape) IsSparse() bool { return len(s.runs) > 0 }

func (s *Shape) place(j int) int {
	if s.places == nil {
		return j
	}
	return s.places[j]
}

// leading counts the dense columns and the runs among the first so many columns, which must not end within a run.
func (s *Shape) leading(columns int) (dense, runs int) {
	dense = columns
	for _, run := range s.runs {
		if run.First < columns {
			dense -= run.Count
			runs++
		}
	}
	return dense, runs
}

// Entries holds a run in a block: row i has Values[i] in the run's column Codes[i].
type Entries struct {
	Codes  [BlockRows]int32
	Values Vector
}

// Entries returns, to fill, the run that starts at a column, or nil if none does.
func (b *Block) Entries(first int) *Entries {
	for r, run := range b.runs {
		if run.First == first {
			return &b.entries[r]
		}
	}
	return nil
}

// denseOf returns a copy of the numbers that belong to dense columns, which lasts until the next call.
func (b *Block) denseOf(byColumn []float64) []float64 {
	b.scratch = b.scratch[:0]
	next := 0
	for _, run := range b.runs {
		if run.First < len(byColumn) {
			b.scratch = append(b.scratch, byColumn[next:run.First]...)
			next = run.First + run.Count
		}
	}
	b.scratch = append(b.scratch, byColumn[next:]...)
	return b.scratch
}

func (b *Block) combineSparse(dst *Vector, coefficients []float64) {
	b.combineDense(dst, b.denseOf(coefficients))
	_, runs := b.leading(len(coefficients))
	for r, run := range b.runs[:runs] {
		e, slopes := &b.entries[r], coefficients[run.First:][:run.Count]
		for i, code := range e.Codes[:b.rows] {
			dst[i] += slopes[code] * e.Values[i]
		}
	}
}

func (b *Block) addSparseDots(sums, v []float64) {
	dense := b.denseOf(sums)
	b.addDenseDots(dense, v)
	for j, place := range b.places[:len(sums)] {
		if place < len(dense) {
			sums[j] = dense[place]
		}
	}
	_, runs := b.leading(len(sums))
	for r, run := range b.runs[:runs] {
		b.entries[r].addDots(sums[run.First:][:run.Count], v)
	}
}

func (e *Entries) addDots(sums, v []float64) {
	for i, code := range e.Codes[:len(v)] {
		sums[code] += e.Values[i] * v[i]
	}
}

func (e *Entries) scaleRows(src *Entries, factors []float64) {
	if e != src {
		e.Codes = src.Codes
	}
	for i, value := range src.Values[:len(factors)] {
		e.Values[i] = value * factors[i]
	}
}

// addRuns adds the products of each run with the dense columns, with the runs before it, and with itself.
func (g *Gram) addRuns(b *Block) {
	for r, run := range b.runs {
		e, first := &b.entries[r], b.places[run.First]
		e.addDenseProducts(g.sums[first:], g.stride, b.padded[:b.dense], b.rows)
		for earlier, other := range b.runs[:r+1] {
			e.addProducts(g.sums[b.places[other.First]*g.stride+first:], g.stride, &b.entries[earlier], b.rows)
		}
	}
}

// addDenseProducts takes three columns at once, so that rows of one level do not wait on each other's sums.
func (e *Entries) addDenseProducts(sums []float64, stride int, columns []Vector, rows int) {
	j := 0
	for ; j+3 <= len(columns); j += 3 {
		three := (*[3]Vector)(columns[j:])
		first, second, third := sums[j*stride:][:stride], sums[(j+1)*stride:][:stride], sums[(j+2)*stride:][:stride]
		for i, code := range e.Codes[:rows] {
			value := e.Values[i]
			first[code] += value * three[0][i]
			second[code] += value * three[1][i]
			third[code] += value * three[2][i]
		}
	}
	for ; j < len(columns); j++ {
		e.addDots(sums[j*stride:], columns[j][:rows])
	}
}

func (e *Entries) addProducts(sums []float64, stride int, other *Entries, rows int) {
	for i, code := range e.Codes[:rows] {
		sums[int(other.Codes[i])*stride+int(code)] += other.Values[i] * e.Values[i]
	}
}
