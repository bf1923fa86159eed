package variance

import (
	"cmp"
	"context"
	"slices"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/condmean"
	"github.com/mi/mi/internal/estimator"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/stratified"
	"github.com/mi/mi/internal/stream"
)

// Chunk is one chunk of a streamed table under its design. Its units are the PSUs or, where each row
// is a PSU, the strata.
type Chunk struct {
	weights  []float64
	unitOf   []int32 // by row; −1 for one that is not the chunk's own
	units    []unit
	labels   unitLabels
	filling  *condmean.Filling // nil unless C1 and C2 are wanted
	rowIsPSU bool
	threads  int
}

// unit has the values of the stratum and PSU columns, or zero for one that is not given.
type unit [2]float64

// unitLabels has those two columns without their rows, or nil.
type unitLabels [2]*arrowio.Column

// OpenChunk is Open for a chunk, which the plan's needs must allow.
func (p *Plan) OpenChunk(rows stream.Chunk, s *estimator.Sample) (*Chunk, error) {
	design, own := p.setting.Design, rows.Own.Rows()
	c := &Chunk{
		weights:  s.Weights,
		unitOf:   make([]int32, rows.Rows()),
		units:    make([]unit, 1),
		rowIsPSU: design.PSU == "",
		threads:  s.Threads,
	}
	if p.setting.Rule == combine.RuleConditionalMean {
		c.filling = s.Filling
	}
	for row := own; row < rows.Rows(); row++ {
		c.unitOf[row] = -1
	}
	for stage, name := range []string{design.Strata, design.PSU} {
		if name == "" {
			continue
		}
		column, err := rows.Column(name)
		if err != nil {
			return nil, err
		}
		values := frame.FactorOf(column.Values())
		if row := slices.Index(values.Codes[:own], -1); row >= 0 {
			return nil, fault.New(fault.InvalidDesign, "", "%s, row %d: %q is missing; every row needs a stratum and a PSU",
				rows.Own.Source(), row+1, name)
		}
		c.split(stage, values)
		c.labels[stage] = column.WithValues(nil)
	}
	return c, nil
}

// split divides each unit by the values of a column.
func (c *Chunk) split(stage int, values frame.Factor) {
	crossed := frame.Cross(c.unitOf, values)
	units := make([]unit, len(crossed.Values))
	for i, pair := range crossed.Values {
		outer, code := values.Pair(pair)
		units[i] = c.units[outer]
		units[i][stage] = values.Values[code]
	}
	c.unitOf = crossed.Codes
	c.units = units
}

// Tally is what an estimand's covariance needs of the chunks so far. It gives the design variance, with
// C1 and C2 where they apply, in memory that grows with the units and not the rows.
type Tally struct {
	k, domains int
	labels     unitLabels
	cells      []cell
	places     map[cellKey]int
	filled     *filledSums // nil without conditional means
}

type cellKey struct {
	unit   unit
	domain int32 // negative for the rows in none
}

// cell is a unit's rows in one domain.
type cell struct {
	cellKey
	rows      int
	influence stratified.Moments // of those with weight
}

// Tally sums the chunk's influence values, which must be those of the whole table's estimate.
func (c *Chunk) Tally(ctx context.Context, l *estimator.Linear) (t *Tally, err error) {
	if !l.Confined() {
		return nil, stream.Cannot("rows have influence outside their domains")
	}
	t = &Tally{k: len(l.Terms), domains: l.Rows.Count, labels: c.labels, places: map[cellKey]int{}}

	// The domains are numbered from 1 here, so that the rows in none have cells too.
	domains := frame.Factor{Codes: make([]int32, len(c.unitOf)), Values: make([]float64, t.domains+1)}
	for row, d := range l.Rows.Of {
		domains.Codes[row] = max(d, estimator.Outside) + 1
	}
	cells := frame.Cross(c.unitOf, domains)
	for _, pair := range cells.Values {
		unit, domain := domains.Pair(pair)
		key := cellKey{c.units[unit], int32(domain - 1)}
		t.addCell(cell{cellKey: key, influence: stratified.NewMoments(t.k, c.rowIsPSU)})
	}

	z := make([]float64, t.k)
	for row, at := range cells.Codes {
		if at < 0 {
			continue
		}
		t.cells[at].rows++
		if c.weights[row] == 0 {
			continue
		}
		for j := range z {
			z[j] = l.Terms[j].Influence[row]
		}
		t.cells[at].influence.AddRow(z)
	}
	if c.filling != nil {
		t.filled, err = sumFilledRows(ctx, l, c.filling, nil, c.threads)
	}
	return t, err
}

func (t *Tally) addCell(c cell) {
	t.places[c.cellKey] = len(t.cells)
	t.cells = append(t.cells, c)
}

// Add takes in another chunk's tally of the same estimand.
func (t *Tally) Add(other *Tally) {
	if t.filled != nil {
		t.filled.add(other.filled)
	}
	for _, c := range other.cells {
		if at, known := t.places[c.cellKey]; known {
			t.cells[at].rows += c.rows
			t.cells[at].influence.Add(&c.influence)
		} else {
			t.addCell(c)
		}
	}
}

// Covariances returns each domain's, and the design's degrees of freedom, once every chunk is in.
func (t *Tally) Covariances(ctx context.Context, design survey.Spec) (covariances []Covariance, df int, err error) {
	if design.PSU == "" {
		covariances, df, err = t.betweenRows()
	} else {
		covariances, df, err = t.betweenPSUs(ctx, design)
	}
	if err == nil && t.filled != nil {
		t.filled.correct(covariances)
	}
	return covariances, df, err
}

// betweenPSUs takes the cells as the rows of a small sample with the same design.
func (t *Tally) betweenPSUs(ctx context.Context, given survey.Spec) ([]Covariance, int, error) {
	column := func(of func(c *cell) float64) []float64 {
		values := make([]float64, len(t.cells))
		for i := range t.cells {
			values[i] = of(&t.cells[i])
		}
		return values
	}
	// The weights only tell the design which PSUs count for its degrees of freedom.
	spec := survey.Spec{Weights: "\x00", Strata: given.Strata, PSU: given.PSU, LonelyPSU: given.LonelyPSU}
	weights := column(func(c *cell) float64 { return float64(c.influence.Count) })
	table, err := arrowio.NewTable(arrowio.Floats(spec.Weights, weights))
	for stage, labels := range t.labels {
		if labels != nil && err == nil {
			table, err = table.With(labels.WithValues(column(func(c *cell) float64 { return c.unit[stage] })))
		}
	}
	if err != nil {
		return nil, 0, err
	}
	design, err := survey.New(ctx, table, spec)
	if err != nil {
		return nil, 0, err
	}
	domains := survey.Domains{Count: t.domains}
	for _, c := range t.cells {
		domains.Of = append(domains.Of, c.domain)
	}
	influence := make([][]float64, t.k)
	for j := range influence {
		influence[j] = column(func(c *cell) float64 { return c.influence.Totals[j] })
	}
	return withoutCorrections(design.Covariance(influence, domains)[:t.domains]), design.DF(), nil
}

// betweenRows is for a design whose PSUs are its rows, of which only each stratum's moments are left.
func (t *Tally) betweenRows() (covariances []Covariance, df int, err error) {
	byStratum := slices.Clone(t.cells)
	slices.SortStableFunc(byStratum, func(a, b cell) int { return cmp.Compare(a.unit[0], b.unit[0]) })
	sums := stratified.New(t.k, t.domains, stratified.Nothing)
	var rows, weighted int // in the open stratum
	for i, c := range byStratum {
		rows += c.rows
		weighted += c.influence.Count
		if c.domain >= 0 {
			sums.AddMoments(c.domain, &c.influence)
		}
		if i+1 < len(byStratum) && byStratum[i+1].unit == c.unit {
			continue
		}
		if strata := t.labels[0]; strata != nil && rows < 2 {
			return nil, 0, fault.New(fault.LonelyPSU, "lonely_psu",
				"stratum %s of %q has only one row; merge it with a similar stratum, or choose %s certainty, adjust or average",
				strata.Label(c.unit[0]), strata.Name(), fault.Option("lonely_psu"))
		}
		sums.CloseStratum(stratified.Stratum{PSUs: rows})
		df += max(weighted-1, 0)
		rows, weighted = 0, 0
	}
	covariances = make([]Covariance, t.domains)
	for d := range covariances {
		covariances[d].Matrix, covariances[d].PSUs = sums.Finish(d)
	}
	return covariances, df, nil
}
