package survey

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/kernel"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/stratified"
)

// reader builds a design, and names what is wrong with one.
type reader struct {
	table       *arrowio.Table
	spec        Spec
	stratumName func(stratum int) string
}

func (r *reader) design() (*Design, error) {
	if r.table.Rows() < 2 {
		return nil, fmt.Errorf("it has %d row(s), and a variance needs at least two", r.table.Rows())
	}
	d := &Design{lonely: r.spec.LonelyPSU}
	if err := r.readUnits(d); err != nil {
		return nil, err
	}
	const remedy = "give each stratum's number of PSUs in the population, or its sampling fraction"
	if err := r.readFractions(d, fpcColumn{r.spec.FPC, "PSUs", remedy, r.stratumName}); err != nil {
		return nil, err
	}
	for h, s := range d.strata {
		if s.Lonely() && (cmp.Or(d.lonely, LonelyFail) == LonelyFail || len(d.strata) == 1) {
			return nil, fault.New(fault.LonelyPSU, "lonely_psu", "%s has only one PSU, so its variance cannot be estimated; "+
				"merge it with a similar stratum, or choose %s certainty, adjust or average",
				r.stratumName(h), fault.Option("lonely_psu"))
		}
	}
	if err := r.readSecondStage(d); err != nil {
		return nil, err
	}
	if err := r.readWeights(d); err != nil {
		return nil, err
	}
	d.count()
	return d, nil
}

func (r *reader) readUnits(d *Design) error {
	if r.readWholeCodes(d) {
		return nil
	}
	rows := r.table.Rows()
	d.stratumOf = make([]int32, rows)
	d.strata = make([]stratified.Stratum, 1)
	r.stratumName = func(int) string { return "the sample" }
	psuLabels := sync.OnceValues(func() (frame.Factor, error) {
		_, labels, err := r.labels("PSU", r.spec.PSU)
		return labels, err
	})
	if r.spec.PSU != "" && r.spec.Strata != "" && rows > 1<<16 { // In a large table, read both columns at once.
		var reading sync.WaitGroup
		defer reading.Wait()
		reading.Go(func() { _, _ = psuLabels() })
	}
	if r.spec.Strata != "" {
		column, strata, err := r.labels("stratum", r.spec.Strata)
		if err != nil {
			return err
		}
		d.stratumOf = strata.Codes
		d.strata = make([]stratified.Stratum, len(strata.Values))
		r.nameStrata(column, strata.Values)
	}
	if r.spec.PSU == "" {
		for _, h := range d.stratumOf {
			d.strata[h].PSUs++
		}
		d.psus = rows
		d.layout = sync.OnceValue(func() layout {
			return layout{group(d.stratumOf, len(d.strata)).order, frame.Sequence(1, rows)}
		})
		return nil
	}
	labels, err := psuLabels()
	if err != nil {
		return err
	}
	psus := frame.Cross(d.stratumOf, labels)
	for _, pair := range psus.Values {
		h, _ := labels.Pair(pair)
		d.strata[h].PSUs++
	}
	d.setPSUs(psus)
	return nil
}

// readWholeCodes is readUnits for the usual strata and PSUs, which are small whole numbers and none missing.
// It reports whether they are such, and leaves it to readUnits to say what is wrong with any others.
func (r *reader) readWholeCodes(d *Design) bool {
	var columns []*arrowio.Column
	for _, name := range []string{r.spec.Strata, r.spec.PSU} {
		if name == "" {
			return false
		}
		column, err := r.table.Column(name)
		if err != nil || column.Type() == arrowio.Other {
			return false
		}
		columns = append(columns, column.AsLabels())
	}
	psus, ok := frame.NestWhole(columns[0].Values(), columns[1].Values())
	if !ok {
		return false
	}
	r.nameStrata(columns[0], psus.OuterValues)
	d.strata = make([]stratified.Stratum, len(psus.OuterValues))
	for _, h := range psus.OuterOf {
		d.strata[h].PSUs++
	}
	stratumOf := make([]int32, len(psus.Codes))
	for row, psu := range psus.Codes {
		stratumOf[row] = psus.OuterOf[psu]
	}
	d.stratumOf = stratumOf
	d.setPSUs(psus.Factor)
	return true
}

func (r *reader) nameStrata(column *arrowio.Column, values []float64) {
	r.stratumName = func(h int) string {
		return fmt.Sprintf("stratum %s of %q", column.Label(values[h]), column.Name())
	}
}

func (d *Design) setPSUs(psus frame.Factor) {
	d.psuOf = psus.Codes
	d.psus = len(psus.Values)
	d.layout = sync.OnceValue(func() layout { return group(d.psuOf, d.psus) })
}

func (r *reader) labels(role, name string) (*arrowio.Column, frame.Factor, error) {
	column, err := r.table.Column(name)
	if err != nil {
		return nil, frame.Factor{}, err
	}
	if column.Type() == arrowio.Other {
		return nil, frame.Factor{}, fmt.Errorf("the %s column %q must be numbers or text", role, name)
	}
	column = column.AsLabels()
	labels := frame.FactorOf(column.Values())
	if row := slices.Index(labels.Codes, -1); row >= 0 {
		return nil, labels, fmt.Errorf("row %d: the %s %q is missing; every row needs one", row+1, role, name)
	}
	return column, labels, nil
}

// amounts reads a column in which every value must be finite and not negative.
func (r *reader) amounts(role, name, remedy string) ([]float64, error) {
	column, err := r.table.Column(name)
	if err != nil {
		return nil, err
	}
	if column.Type() != arrowio.Float && column.Type() != arrowio.Integer || column.IsTime() {
		if words := frame.VectorOf(column).Words(); words.Count > 0 {
			return nil, fmt.Errorf("row %d: the %s %q is %q; %s", words.Row+1, role, name, words.First, remedy)
		}
		return nil, fmt.Errorf("the %s column %q must be stored as numbers; convert it", role, name)
	}
	if e := kernel.ExtremesOf(column.Values()); e.Finite && e.Least >= 0 { // The quicker test.
		return column.Values(), nil
	}
	for row, value := range column.Values() {
		if !(value >= 0 && value <= math.MaxFloat64) {
			problem := column.Label(value)
			if math.IsNaN(value) {
				problem = "missing"
			}
			return nil, fmt.Errorf("row %d: the %s %q is %s; %s", row+1, role, name, problem, remedy)
		}
	}
	return column.Values(), nil
}

// readWeights takes the weights from the sampling fractions if only those are given, as R does.
func (r *reader) readWeights(d *Design) (err error) {
	if r.spec.Weights == "" {
		d.weights = slices.Repeat([]float64{1}, r.table.Rows())
		if r.spec.FPC != "" {
			for row := range d.weights {
				d.weights[row] /= d.Fraction(row) * d.SSUFraction(row)
			}
		}
		return nil
	}
	d.weights, err = r.amounts("weight", r.spec.Weights, "a weight must be a positive number, or 0 to leave the row out")
	if err == nil && !slices.ContainsFunc(d.weights, func(weight float64) bool { return weight > 0 }) {
		return fault.New(fault.InvalidDesign, "weights", "every weight in %q is zero; name another column", r.spec.Weights)
	}
	return err
}

// fpcColumn is one stage's finite population correction, with the words for what is wrong with it.
type fpcColumn struct {
	name, units, remedy string
	stratumName         func(stratum int) string
}

func (r *reader) readFractions(d *Design, fpc fpcColumn) error {
	if fpc.name == "" {
		return nil
	}
	values, err := r.amounts("finite population correction", fpc.name, fpc.remedy)
	if err != nil {
		return err
	}
	populations := slices.Max(values) > 1
	for row, value := range values {
		h := int(d.stratumOf[row])
		s := &d.strata[h]
		fraction := value
		if populations {
			fraction = float64(s.PSUs) / value
		}
		if !(fraction > 0 && fraction <= 1) {
			return fmt.Errorf("row %d: %q is %v, but %s has %d %s in the sample; %s",
				row+1, fpc.name, value, fpc.stratumName(h), s.PSUs, fpc.units, fpc.remedy)
		}
		if s.Fraction != 0 && s.Fraction != fraction {
			return fmt.Errorf("row %d: %q varies within %s; %s", row+1, fpc.name, fpc.stratumName(h), fpc.remedy)
		}
		s.Fraction = fraction
	}
	return nil
}
