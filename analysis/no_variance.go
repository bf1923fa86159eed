package analysis

import (
	"math"
	"slices"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/internal/estimator"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/hypothesis"
	"github.com/mi/mi/models"
)

func withoutSE(why string) caveat { return caveat{"no-variance", "has no standard error for", why} }

// findMissingVariances says why each of a domain's terms has no variance, if it has none. It gives such
// a term covariances of zero, so that the estimates can be pooled together.
func (p *pooling) findMissingVariances(d *alignedDomain) {
	k := len(d.terms)
	d.noVariance = make([]string, k)
	for j := range k {
		why := p.whyNoVariance(p.domainOfTerm(d, j), j)
		if why == "" {
			continue
		}
		d.noVariance[j] = why
		for _, v := range d.vectors {
			for other := range k {
				v.Covariance[j*k+other], v.Covariance[other*k+j] = 0, 0
			}
		}
	}
}

func (p *pooling) whyNoVariance(d *alignedDomain, j int) string {
	if p.estimand == nil {
		return ""
	}
	if d.extent().OnePSU {
		return p.whyOnePSU(d)
	}
	diagonal := j*len(d.terms) + j
	if !slices.ContainsFunc(d.vectors, func(v combine.Vector) bool { return !frame.IsFinite(v.Covariance[diagonal]) }) {
		return ""
	}
	why := "its variance is too large to compute"
	switch st := p.estimand.Find(func(st *estimator.Statistic) bool { return st.NoVariance != "" }); {
	case p.design.LonelyPSU == survey.LonelyAverage && d.extent().DF == 0:
		why = "its rows lie only in strata with one PSU, so there is no other stratum to take the average of"
	case st != nil:
		why = st.NoVariance
	case p.design.Replicates != "":
		why = "fewer than two replicates give an estimate"
	}
	return why + inSomeImputation(len(d.parts))
}

func (p *pooling) whyOnePSU(d *alignedDomain) string {
	subject := "it rests"
	if len(p.estimand.Statistics) > 1 {
		subject = "one of its statistics rests"
	}
	unit := "PSU"
	if p.design.SSU != "" && p.design.FPC != "" {
		unit = "sampled PSU, or one SSU of a certain PSU"
	}
	if p.design.PSU+p.design.Replicates == "" || math.Round(d.used) == 1 {
		unit = "row"
	}
	why := subject + " on one " + unit + ", and a variance needs two"
	if slices.ContainsFunc(d.parts, func(part *domainAnswer) bool { return !part.extent.OnePSU }) {
		why += inSomeImputation(len(d.parts))
	}
	return why
}

// dropVariance keeps the estimate, and what its spread between the files says.
func (e *Estimate) dropVariance(why string) {
	none := math.NaN()
	e.NoVariance = why
	e.Variance = combine.Variance{Total: none, Within: none, Between: e.Variance.Between, WithinNest: e.Variance.WithinNest}
	e.DF, e.FMI = none, none
	e.Fallback = false
	for i := range e.Imputations {
		e.Imputations[i].Variance = none
	}
}

// noVarianceUnder returns a term that the restrictions involve, and that has no variance.
func (d *alignedDomain) noVarianceUnder(restrictions []models.Restriction) (name string, found bool) {
	for j, why := range d.noVariance {
		if why != "" && hypothesis.Involves(restrictions, j) {
			return d.terms[j].Name, true
		}
	}
	return "", false
}

// hasEveryVariance reports whether the domain has a covariance matrix.
func (d *alignedDomain) hasEveryVariance() bool {
	return !slices.ContainsFunc(d.noVariance, func(why string) bool { return why != "" })
}
