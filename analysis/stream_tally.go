package analysis

import (
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/stream"
)

// units divides a chunk's own rows into PSUs or, where each row is one, into strata.
type units struct {
	of   []int32 // −1 for a witness
	keys [][2]float64
	like [2]*arrowio.Column // to label the stratum and the PSU
}

func (s *sample) unitsOf(c stream.Chunk) (*units, error) {
	u := &units{of: make([]int32, c.Rows()), keys: make([][2]float64, 1)}
	for row := c.Own.Rows(); row < c.Rows(); row++ {
		u.of[row] = -1
	}
	for part, name := range []string{s.layout.Strata, s.layout.PSU} {
		if name == "" {
			continue
		}
		column, err := c.Column(name)
		if err != nil {
			return nil, err
		}
		inner := frame.FactorOf(column.Values())
		if row := slices.Index(inner.Codes[:c.Own.Rows()], -1); row >= 0 {
			return nil, fmt.Errorf("%s, row %d: %q is missing; every row needs a stratum and a PSU", c.Own.Source(), row+1, name)
		}
		crossed := frame.Cross(u.of, inner)
		keys := make([][2]float64, len(crossed.Values))
		for i, pair := range crossed.Values {
			outer, code := inner.Pair(pair)
			keys[i] = u.keys[outer]
			keys[i][part] = inner.Values[code]
		}
		u.of, u.keys, u.like[part] = crossed.Codes, keys, column.WithValues(nil)
	}
	return u, nil
}

// tally is what an estimand keeps of the chunks so far.
type tally struct {
	answer
	corrections *corrections
	like        [2]*arrowio.Column
	cells       []cell
	places      map[cellKey]int
}

// cell sums over a unit's rows in one domain: how many there are, have weight and have
// influence; the influence; and, where each row is a PSU, its products about the mean of those with weight.
type cell struct {
	cellKey
	sums []float64
}

type cellKey struct {
	unit   [2]float64
	domain int32
}

const (
	cellRows = iota
	cellWeighted
	cellInfluential
	cellInfluence
)

func (s *sample) tally(e *estimand, u *units) (*tally, error) {
	l, err := e.linearize(s)
	if err != nil {
		return nil, err
	}
	t := &tally{answer: s.newAnswer(l), like: u.like, places: map[cellKey]int{}}
	domains := frame.Factor{Codes: make([]int32, len(u.of)), Values: make([]float64, len(t.domains)+1)}
	for row, d := range l.rows.of {
		domains.Codes[row] = max(d, outside) + 1
	}
	k, crossed := len(l.terms), frame.Cross(u.of, domains)
	for _, pair := range crossed.Values {
		unit, domain := domains.Pair(pair)
		c := cell{cellKey{u.keys[unit], int32(domain - 1)}, make([]float64, cellInfluence+k)}
		if s.layout.PSU == "" {
			c.sums = append(c.sums, make([]float64, k*k)...)
		}
		t.places[c.cellKey], t.cells = len(t.cells), append(t.cells, c)
	}
	z := make([]float64, k)
	for row, at := range crossed.Codes {
		if at >= 0 {
			for j := range z {
				z[j] = l.terms[j].influence[row]
			}
			t.cells[at].addRow(z, s.weights[row])
		}
	}
	t.corrections, err = s.corrections(l)
	return t, err
}

func (c cell) addRow(z []float64, weight float64) {
	if c.sums[cellRows]++; weight == 0 {
		return
	}
	c.merge(z, 1)
	if slices.ContainsFunc(z, func(value float64) bool { return value != 0 }) {
		c.sums[cellInfluential]++
	}
}

// merge adds some rows' total influence, and the part of the products that lies between their mean and the cell's.
func (c cell) merge(totals []float64, count float64) {
	k, own := len(totals), c.sums[cellWeighted]
	sums, products := c.sums[cellInfluence:][:k], c.sums[cellInfluence+k:]
	for j := 0; j < k && own*count*float64(len(products)) > 0; j++ {
		gap := (totals[j]/count - sums[j]/own) * own * count / (own + count)
		for i := range k {
			products[j*k+i] += gap * (totals[i]/count - sums[i]/own)
		}
	}
	floats.Add(sums, totals)
	c.sums[cellWeighted] += count
}

func (t *tally) add(other *tally) {
	for d := range t.domains {
		t.domains[d].used += other.domains[d].used
	}
	if t.dropped += other.dropped; t.corrections != nil {
		t.corrections.add(other.corrections)
	}
	for _, c := range other.cells {
		if at, known := t.places[c.cellKey]; known {
			own, products := t.cells[at], cellInfluence+len(t.terms)
			own.sums[cellRows], own.sums[cellInfluential] = own.sums[cellRows]+c.sums[cellRows], own.sums[cellInfluential]+c.sums[cellInfluential]
			floats.Add(own.sums[products:], c.sums[products:])
			own.merge(c.sums[cellInfluence:products], c.sums[cellWeighted])
		} else {
			t.places[c.cellKey], t.cells = len(t.cells), append(t.cells, c)
		}
	}
}

func (r *run) finish(ctx context.Context, t *tally, source string) (_ answer, df int, err error) {
	var covariances []survey.Covariance
	if r.layout.PSU == "" {
		covariances, df, err = t.betweenRows()
	} else {
		covariances, df, err = t.betweenPSUs(ctx, r.layout)
	}
	if err != nil {
		return answer{}, 0, fmt.Errorf("%s: %w", source, err)
	} else if df < 1 {
		return answer{}, 0, fmt.Errorf("%s: %w", source, errNoDF)
	}
	for d, c := range covariances {
		t.domains[d].Covariance, t.domains[d].psus = c.Matrix, c.PSUs
	}
	t.corrections.applyTo(&t.answer)
	return t.answer, df, nil
}

// betweenPSUs takes the cells as the rows of a small sample with the same design.
func (t *tally) betweenPSUs(ctx context.Context, layout survey.Spec) ([]survey.Covariance, int, error) {
	each := func(of func(c cell) float64) []float64 {
		values := make([]float64, len(t.cells))
		for i, c := range t.cells {
			values[i] = of(c)
		}
		return values
	}
	spec := survey.Spec{Weights: "\x00", Strata: layout.Strata, PSU: layout.PSU, LonelyPSU: layout.LonelyPSU}
	table, err := arrowio.NewTable(arrowio.Floats(spec.Weights, each(func(c cell) float64 { return c.sums[cellWeighted] })))
	for part, like := range t.like {
		if like != nil && err == nil {
			table, err = table.With(like.WithValues(each(func(c cell) float64 { return c.unit[part] })))
		}
	}
	if err != nil {
		return nil, 0, err
	}
	design, err := survey.New(ctx, table, spec)
	if err != nil {
		return nil, 0, err
	}
	domains, influence := survey.Domains{Count: len(t.domains)}, make([][]float64, len(t.terms))
	for _, c := range t.cells {
		domains.Of = append(domains.Of, c.domain)
	}
	for j := range influence {
		influence[j] = each(func(c cell) float64 { return c.sums[cellInfluence+j] })
	}
	return design.Covariance(influence, domains), design.DF(), nil
}

// betweenRows is survey's formula from sums of squares, since the rows are gone.
func (t *tally) betweenRows() (covariances []survey.Covariance, df int, err error) {
	k, rows, weighted := len(t.terms), map[[2]float64]float64{}, map[[2]float64]int{}
	for _, c := range t.cells {
		rows[c.unit] += c.sums[cellRows]
		weighted[c.unit] += int(c.sums[cellWeighted])
	}
	for _, count := range weighted {
		df += max(count-1, 0)
	}
	for range t.domains {
		covariances = append(covariances, survey.Covariance{Matrix: make([]float64, k*k)})
	}
	for _, c := range t.cells {
		n, sums := rows[c.unit], c.sums[cellInfluence:]
		if n < 2 && t.like[0] != nil {
			return nil, 0, fmt.Errorf("stratum %s of %q has only one row; merge it with a similar stratum, or choose --lonely-psu certainty, adjust or average", t.like[0].Label(c.unit[0]), t.like[0].Name())
		} else if c.domain < 0 {
			continue
		}
		covariances[c.domain].PSUs += int(c.sums[cellInfluential])
		for at, product := range sums[k:] {
			covariances[c.domain].Matrix[at] += n / (n - 1) * (product + sums[at/k]*sums[at%k]*(1/max(c.sums[cellWeighted], 1)-1/n))
		}
	}
	return covariances, df, nil
}
