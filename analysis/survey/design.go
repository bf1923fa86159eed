// Package survey holds a sample design, and the one routine that turns
// influence values into a design-based variance.
package survey

import (
	"fmt"
	"slices"

	"github.com/mi/mi/arrowio"
)

// Columns names the columns that describe a design. Any may be empty.
type Columns struct {
	Weights string `json:"weights,omitempty" toml:"weights"`
	Strata  string `json:"strata,omitempty" toml:"strata"`
	// PSU labels are nested in strata. Without them each row is a PSU.
	PSU string `json:"psu,omitempty" toml:"psu"`
	// FPC holds each stratum's population of PSUs, or its sampling fraction.
	FPC string `json:"fpc,omitempty" toml:"fpc"`
}

// Names returns the columns that are given.
func (c Columns) Names() []string {
	return slices.DeleteFunc([]string{c.Weights, c.Strata, c.PSU, c.FPC}, func(name string) bool { return name == "" })
}

// Design is a stratified sample of primary sampling units (PSUs).
type Design struct {
	weights   []float64
	strata    []stratum
	stratumOf []int32 // by row
	order     []int32 // the rows, by stratum and then PSU
	psuEnds   []int32 // in order
	weighted  int
	df        int
}

type stratum struct {
	psus     int
	fraction float64 // sampled; 0 without a finite population correction
}

// New reads and checks a design.
func New(table *arrowio.Table, columns Columns) (*Design, error) {
	if err := table.Require(columns.Names()...); err != nil {
		return nil, err
	}
	r := reader{table: table, columns: columns}
	d, err := r.design()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", table.Source(), err)
	}
	return d, nil
}

// Weights returns each row's sampling weight, which the caller must not change.
func (d *Design) Weights() []float64 { return d.weights }

// Fraction returns the sampling fraction in a row's stratum, or 0 if the design
// has no finite population correction.
func (d *Design) Fraction(row int) float64 { return d.strata[d.stratumOf[row]].fraction }

// Weighted returns the number of rows whose weight is not zero.
func (d *Design) Weighted() int { return d.weighted }

// DF returns the design's degrees of freedom: PSUs minus strata, of those that
// have any weight.
func (d *Design) DF() int { return d.df }

// group lays the rows out by PSU with a counting sort.
func (d *Design) group(psuOf []int32, psus int) {
	next := make([]int32, psus)
	for _, psu := range psuOf {
		next[psu]++
	}
	var start int32
	for psu, size := range next {
		next[psu], start = start, start+size
	}
	d.order = make([]int32, len(psuOf))
	for row, psu := range psuOf {
		d.order[next[psu]] = int32(row)
		next[psu]++
	}
	d.psuEnds = next
}

// eachPSU visits the rows of each PSU, in order of stratum.
func (d *Design) eachPSU(visit func(stratum int32, rows []int32)) {
	var start int32
	for _, end := range d.psuEnds {
		visit(d.stratumOf[d.order[start]], d.order[start:end])
		start = end
	}
}

func (d *Design) count() {
	for _, weight := range d.weights {
		if weight > 0 {
			d.weighted++
		}
	}
	last := int32(-1)
	d.eachPSU(func(stratum int32, rows []int32) {
		if slices.ContainsFunc(rows, func(row int32) bool { return d.weights[row] > 0 }) {
			if stratum == last {
				d.df++
			}
			last = stratum
		}
	})
}
