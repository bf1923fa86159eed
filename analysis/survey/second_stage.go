package survey

import (
	"cmp"
	"fmt"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/stratified"
)

// The second stage of sampling is itself a stratified sample, whose strata are the PSUs and whose units are
// the secondary sampling units (SSUs), so it is held as a Design. With m of a PSU's SSUs in the sample, a
// fraction g of them, it adds to the variance between PSUs
//
//	Σ_h f_h Σ_c (1 − g_hc) m_hc/(m_hc − 1) Σ_s (z_hcs − z̄_hc)(z_hcs − z̄_hc)'
//
// That is the part of the variance within PSUs which the first stage's factor 1 − f_h took out. So there is
// nothing to add without a finite population correction.

func (s Spec) checkSecondStage() error {
	switch {
	case s.SSU == "":
		return errMissing("ssu", "the second stage's fpc needs its units; add %s")
	case s.Replicates != "":
		return fault.New(fault.ConflictingOptions, "ssu",
			"replicate weights take the place of every stage of sampling; leave out %s", fault.Option("ssu"))
	case s.PSU == "":
		return errMissing("psu", "secondary sampling units lie within PSUs; add %s")
	case s.SSU == s.PSU:
		return fault.New(fault.ConflictingOptions, "ssu",
			"%q cannot be the units of both stages; leave out %s if PSUs were taken whole", s.SSU, fault.Option("ssu"))
	case s.SSUFPC != "" && s.FPC == "":
		return errMissing("fpc", "the second stage adds to a variance only if the first has an fpc; add %s, or give neither")
	case s.SSUFPC == "" && s.FPC != "" && s.Weights == "":
		return fault.New(fault.MissingOption, "weights", "the first stage's fpc alone does not give the weights of a "+
			"two-stage sample; add %s or %s", fault.Option("weights"), fault.Option("ssu_fpc"))
	}
	return nil
}

// readSecondStage needs the first stage's units and fractions.
func (r *reader) readSecondStage(d *Design) error {
	if r.spec.SSU == "" {
		return nil
	}
	_, labels, err := r.labels("SSU", r.spec.SSU)
	if err != nil || r.spec.FPC == "" {
		return err
	}
	ssus := frame.Cross(d.psuOf, labels)
	second := &Design{
		strata:    make([]stratified.Stratum, d.psus),
		stratumOf: d.psuOf,
		psuOf:     ssus.Codes,
		psus:      len(ssus.Values),
		layout:    sync.OnceValue(func() layout { return group(ssus.Codes, len(ssus.Values)) }),
		lonely:    d.lonely,
	}
	for _, pair := range ssus.Values {
		psu, _ := labels.Pair(pair)
		second.strata[psu].PSUs++
	}
	for row, psu := range d.psuOf {
		second.strata[psu].OuterFraction = d.Fraction(row)
	}
	psuName := func(psu int) string { return r.psuName(d, psu) }
	const remedy = "give each PSU's number of SSUs in the population, or its sampling fraction"
	if err := r.readFractions(second, fpcColumn{r.spec.SSUFPC, "SSUs", remedy, psuName}); err != nil {
		return err
	}
	lonely := slices.IndexFunc(second.strata, stratified.Stratum.Lonely)
	if choice := cmp.Or(d.lonely, LonelyFail); lonely >= 0 && (choice == LonelyFail || choice == LonelyAverage) {
		return fault.New(fault.LonelyPSU, "lonely_psu", "%s has only one SSU, so the variance within it cannot be "+
			"estimated; say in %s if it has no other, or choose %s certainty or adjust",
			psuName(lonely), fault.Option("ssu_fpc"), fault.Option("lonely_psu"))
	}
	d.second = second
	return nil
}

func (r *reader) psuName(d *Design, psu int) string {
	row := slices.Index(d.psuOf, int32(psu))
	column, _, _ := r.labels("PSU", r.spec.PSU) // It has been read once.
	name := fmt.Sprintf("PSU %s of %q", column.Label(column.Values()[row]), column.Name())
	if r.spec.Strata != "" {
		name += " in " + r.stratumName(int(d.stratumOf[row]))
	}
	return name
}

// SSUFraction returns the sampling fraction within a row's PSU. It is 1 if no second stage counts, and 0 if
// that has no finite population correction.
func (d *Design) SSUFraction(row int) float64 {
	if d.second == nil {
		return 1
	}
	return d.second.Fraction(row)
}

// addSecondStage adds the variance within PSUs. Where PSUs were certain to be chosen, it is their SSUs that
// an estimate rests on, so those are counted if they are more.
func (d *Design) addSecondStage(results []Covariance, influence [][]float64, domains Domains) {
	for domain, within := range d.second.betweenUnits(influence, domains) {
		floats.Add(results[domain].Matrix, within.Matrix)
	}
	if certain, found := d.inCertainPSUs(domains); found {
		for domain, within := range d.second.betweenUnits(influence, certain) {
			results[domain].PSUs = max(results[domain].PSUs, within.PSUs)
		}
	}
}

// inCertainPSUs narrows the domains to the strata in which every PSU was taken, if there are any.
func (d *Design) inCertainPSUs(domains Domains) (_ Domains, found bool) {
	if d.second == nil || !slices.ContainsFunc(d.strata, func(s stratified.Stratum) bool { return s.Fraction == 1 }) {
		return Domains{}, false
	}
	certain := Domains{Of: make([]int32, len(d.stratumOf)), Count: max(domains.Count, 1)}
	copy(certain.Of, domains.Of)
	for row := range certain.Of {
		if d.Fraction(row) < 1 {
			certain.Of[row] = -1
		}
	}
	return certain, true
}

// orSecondStageDF gives a domain that has no degrees of freedom between PSUs those within its certain PSUs.
func (d *Design) orSecondStageDF(df []int, domains Domains) []int {
	if certain, found := d.inCertainPSUs(domains); found {
		for domain, within := range d.second.psusLessStrata(certain) {
			df[domain] = cmp.Or(df[domain], within)
		}
	}
	return df
}

// secondWithReplacement is the second stage under PSUs drawn with replacement. The variance between them has
// all of that within them, except in a stratum with one PSU.
func (d *Design) secondWithReplacement() *Design {
	second := d.second.WithReplacement()
	for row, psu := range d.psuOf {
		if d.strata[d.stratumOf[row]].PSUs > 1 {
			second.strata[psu].Fraction = 1
		}
	}
	return second
}
