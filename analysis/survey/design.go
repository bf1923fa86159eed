// Package survey holds a sample design, and turns influence values or replicated
// estimates into a design-based variance.
package survey

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/kernel"
	"github.com/mi/mi/internal/stratified"
)

// Design is a stratified sample of primary sampling units (PSUs).
type Design struct {
	weights    []float64
	strata     []stratified.Stratum
	stratumOf  []int32       // by row
	psuOf      []int32       // by row; nil if each row is a PSU
	layout     func() layout // made when it is first needed
	psus       int
	weighted   int
	df         int
	lonely     LonelyPSU
	replicates *replicates
	second     *Design     // the sample of SSUs within PSUs; nil unless it adds to a variance
	calibrated *calibrated // nil without population totals
}

// layout has the rows by stratum and then PSU, and where each PSU ends.
type layout struct{ order, ends []int32 }

// New reads and checks a design.
func New(ctx context.Context, table *arrowio.Table, spec Spec) (*Design, error) {
	if err := spec.Check(); err != nil {
		return nil, err
	}
	spec, err := spec.LoadTotals(ctx)
	if err != nil {
		return nil, err
	}
	if err := table.Require(spec.Columns()...); err != nil {
		return nil, fault.Default(fault.UnknownColumn, err)
	}
	r := reader{table: table, spec: spec}
	d, err := r.design()
	if err != nil {
		return nil, fault.Default(fault.InvalidDesign, fmt.Errorf("%s: %w", table.Source(), err))
	}
	if spec.Replicates != "" {
		if err := d.readReplicates(ctx, table, spec); err != nil {
			return nil, fault.Default(fault.InvalidDesign, err)
		}
	}
	d.df = cmp.Or(spec.DF, d.df)
	if spec.Calibrated() {
		if err := d.calibrate(ctx, table, spec); err != nil {
			return nil, fault.Default(fault.InvalidDesign, fmt.Errorf("%s: %w", table.Source(), err))
		}
	}
	return d, nil
}

// WithReplacement returns the design without its finite population correction.
func (d *Design) WithReplacement() *Design {
	plain := *d
	plain.strata = slices.Clone(d.strata)
	for h, s := range plain.strata {
		if s.PSUs > 1 {
			plain.strata[h].Fraction = 0
		}
	}
	if d.second != nil {
		plain.second = d.secondWithReplacement()
	}
	return &plain
}

// Weights returns each row's weight, after any calibration. The caller must not change them.
func (d *Design) Weights() []float64 {
	if d.calibrated != nil {
		return d.calibrated.weights
	}
	return d.weights
}

// Fraction returns the sampling fraction in a row's stratum, or 0 if the design
// has no finite population correction.
func (d *Design) Fraction(row int) float64 { return d.strata[d.stratumOf[row]].Fraction }

// WeightedRows returns the number of rows whose weight is not zero.
func (d *Design) WeightedRows() int {
	if d.calibrated != nil {
		return d.calibrated.weighted
	}
	return d.weighted
}

// DF returns the design's degrees of freedom: PSUs minus strata, of those that
// have any weight, or one less than the rank of the replicate weights. If there are none between
// PSUs, those between the SSUs of PSUs that were certain to be chosen take their place.
func (d *Design) DF() int { return d.df }

// group is a counting sort.
func group(psuOf []int32, psus int) layout {
	next := make([]int32, psus)
	for _, psu := range psuOf {
		next[psu]++
	}
	var start int32
	for psu, size := range next {
		next[psu] = start
		start += size
	}
	order := make([]int32, len(psuOf))
	for row, psu := range psuOf {
		order[next[psu]] = int32(row)
		next[psu]++
	}
	return layout{order, next}
}

// eachPSU visits the rows of each PSU, in order of stratum.
func (d *Design) eachPSU(visit func(stratum int32, rows []int32)) {
	l := d.layout()
	var start int32
	for _, end := range l.ends {
		visit(d.stratumOf[l.order[start]], l.order[start:end])
		start = end
	}
}

// count finds the rows with weight, and the degrees of freedom.
func (d *Design) count() {
	perStratum := make([]int, len(d.strata))
	if kernel.ExtremesOf(d.weights).Least > 0 { // Every row counts, and so every PSU.
		d.weighted = len(d.weights)
		for h, s := range d.strata {
			perStratum[h] = s.PSUs
		}
	} else {
		d.countWeighted(perStratum)
	}
	for _, psus := range perStratum {
		d.df += max(psus-1, 0)
	}
	if d.second != nil {
		d.second.weights = d.weights
		d.df = d.orSecondStageDF([]int{d.df}, Domains{})[0]
	}
}

// countWeighted counts the rows that have weight, and in each stratum the PSUs that do.
func (d *Design) countWeighted(perStratum []int) {
	seen := make([]bool, d.psus)
	for row, weight := range d.weights {
		if weight == 0 {
			continue
		}
		d.weighted++
		if d.psuOf == nil {
			perStratum[d.stratumOf[row]]++
		} else if psu := d.psuOf[row]; !seen[psu] {
			seen[psu] = true
			perStratum[d.stratumOf[row]]++
		}
	}
}

// DomainDF returns the degrees of freedom of each domain taken alone.
func (d *Design) DomainDF(ctx context.Context, domains Domains) ([]int, error) {
	if d.replicates != nil && domains.Of == nil {
		return []int{d.df}, nil
	} else if d.replicates != nil {
		return d.replicates.df(ctx, domains)
	}
	return d.orSecondStageDF(d.psusLessStrata(domains), domains), nil
}

func (d *Design) psusLessStrata(domains Domains) []int {
	count := max(domains.Count, 1)
	df := make([]int, count)
	// Where each domain was last seen, counting from 1.
	lastPSU, lastStratum := make([]int32, count), make([]int32, count)
	var psu int32
	d.eachPSU(func(stratum int32, rows []int32) {
		psu++
		for _, row := range rows {
			var domain int32
			if domains.Of != nil {
				domain = domains.Of[row]
			}
			if domain < 0 || d.weights[row] == 0 || lastPSU[domain] == psu {
				continue
			}
			if lastStratum[domain] == stratum+1 {
				df[domain]++
			}
			lastPSU[domain] = psu
			lastStratum[domain] = stratum + 1
			if domains.Of == nil {
				return
			}
		}
	})
	return df
}
