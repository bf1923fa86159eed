package analysis

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/estimator"
)

// poolingBasis is what pooling needs to know of how the tables came about.
type poolingBasis struct {
	scheme   combine.Scheme
	manifest *release.Manifest
	design   survey.Spec
	designDF int
}

// poolAll combines each estimand's answers from every table, and adds them to the result.
func poolAll(ctx context.Context, result *Result, queries []*query, found findings, in poolingBasis) error {
	position := 0
	for _, q := range queries {
		matches := newMatches(q.tests)
		before := len(result.Estimates)
		for _, e := range q.estimands {
			across := make([]answer, len(found.answers))
			for i, answers := range found.answers {
				across[i] = answers[position]
			}
			position++
			p := &pooling{poolingBasis: in, query: q, estimand: e, name: e.Text, matches: matches}
			p.proportion = isProportion(across)
			if q.needsLikelihood() {
				p.stacked = sync.OnceValues(func() (stackedFits, error) { return found.stacked(ctx, q, e) })
			}
			if err := p.pool(ctx, across, result); err != nil {
				return err
			}
			result.addWarnings(lossWarnings(q, e, across, in.manifest.Variables))
		}
		result.addWarnings(standardWarnings(q))
		result.addWarnings(unusedIntervalWarnings(q, result.Estimates[before:]))
		if err := matches.check(); err != nil {
			return err
		}
	}
	return nil
}

// pooling combines one estimand's answers.
type pooling struct {
	poolingBasis
	query      *query
	estimand   *estimator.Estimand // nil for estimates made elsewhere
	name       string
	matches    matches
	proportion bool
	stacked    func() (stackedFits, error) // nil unless the tests compare likelihoods
}

// pool adds the estimates, tests and warnings of each domain to the result. It is an error if there are none.
func (p *pooling) pool(ctx context.Context, answers []answer, result *Result) error {
	var (
		aligned  = align(answers)
		common   = p.commonFields(answers)
		before   = len(result.Estimates)
		noted    caveats
		firstFit *regressionAnswer
	)
	for position, key := range aligned.keys {
		by := p.query.domainOf(key)
		parts := aligned.partsOf(position)
		if why := whyUnusable(parts, len(answers)); why != "" {
			noted.add(leftOut(why), describe("", by))
			continue
		}
		if fit := parts[0].regression; firstFit == nil {
			firstFit = fit
		} else if !slices.Equal(fit.References, firstFit.References) {
			noted.add(referenceVaries, describe(strings.Join(fit.References, ", "), by))
		}
		d := aligned.domain(key, parts)
		for _, term := range d.gaps {
			noted.add(leftOut(whyUndefined(p.estimand, len(answers))), describe(term.Name, by))
		}
		if len(d.terms) == 0 {
			continue
		}
		d.by = by
		d.scheme = p.scheme
		d.scheme.DF = p.completeDF(&d)
		p.findMissingVariances(&d)
		if err := p.addEstimates(result, &noted, &d, common); err != nil {
			return fmt.Errorf("%s: %w", p.name, err)
		}
		p.addIndependenceTest(result, &d)
		if err := p.addTests(ctx, result, &d, len(aligned.keys) > 1); err != nil {
			return err
		}
	}
	if len(result.Estimates) == before {
		why := whyUnusable(nil, len(answers))
		if len(noted) > 0 {
			why = noted[0].advice
		}
		return fault.New(fault.InvalidData, "", "%s cannot be estimated: %s; check the condition and the data", p.name, why)
	}
	result.addWarnings(noted.warnings(p.name))
	return nil
}

// commonFields returns what all the estimand's estimates have alike.
func (p *pooling) commonFields(answers []answer) Estimate {
	e := Estimate{Estimand: p.name, Level: p.query.level, Scale: answers[0].scale, Dropped: mostDropped(answers)}
	e.Standardized = p.query.standardFile
	if p.proportion {
		e.setInterval(p.query.interval)
	}
	if p.query.where != nil {
		e.Where = p.query.where.String()
	}
	return e
}

// completeDF is the design's or, without one, the rows less the parameters; for a Cox model, the events less
// the parameters. A synthetic population has no more than the sample that it was made from.
func (p *pooling) completeDF(d *alignedDomain) float64 {
	var df float64
	switch fit := d.parts[0].regression; {
	case p.estimand == nil:
		df = p.scheme.DF
	case p.design.Given():
		df = float64(p.domainDF(d))
	case fit != nil && fit.Events > 0:
		df = float64(max(d.fewestEvents()-len(fit.Terms), 1))
	case fit != nil:
		df = max(math.Round(d.used)-float64(len(fit.Terms)), 1)
	default:
		df = max(math.Round(d.used)-1, 1)
	}
	if original := p.manifest.OriginalDF; original > 0 {
		return min(df, float64(original))
	}
	return df
}

// fewestEvents is over the tables, for a survival model.
func (d *alignedDomain) fewestEvents() int {
	fewest := math.MaxInt
	for _, part := range d.parts {
		fewest = min(fewest, part.regression.Events)
	}
	return fewest
}

func (p *pooling) addEstimates(result *Result, noted *caveats, d *alignedDomain, common Estimate) (err error) {
	for j, term := range d.terms {
		own := p.domainOfTerm(d, j)
		e := common
		e.Term = term.Name
		e.Cell = cellOf(term)
		e.By = d.by
		e.Rows = int(math.Round(own.used))
		e.Imputations = d.estimates(j)
		if e.Inference, err = own.infer(j, e.Imputations); err != nil {
			return err
		}
		if why := d.noVariance[j]; why != "" {
			e.dropVariance(why)
			noted.add(withoutSE(why), describe(e.Term, e.By))
		} else if simple := d.simpleVariance(j); simple > 0 {
			e.DesignEffect = e.Variance.Within / simple
		}
		noted.checkRule(&e, own.scheme.Rule, own.scheme.DF, p.manifest)
		if p.proportion {
			noted.checkRange(&e)
		}
		if p.estimand != nil {
			noted.checkFits(d.parts, d.by)
			if !p.design.Calibrated() || !noted.checkFixed(&e) {
				noted.checkPSUs(&e, d.parts, p.designDF, p.design.FPC != "")
			}
		}
		result.Estimates = append(result.Estimates, e)
	}
	if !p.query.covariances || !d.hasEveryVariance() {
		return nil
	}
	pooled, err := d.scheme.PoolVector(d.vectors)
	if err != nil {
		return err
	}
	matrix := Covariance{Estimand: p.name, By: d.by, Matrix: slices.Collect(slices.Chunk(pooled.Covariance, len(d.terms)))}
	for _, term := range d.terms {
		matrix.Terms = append(matrix.Terms, term.Name)
	}
	if rule := d.scheme.Rule; rule == combine.RuleBarnardRubin || rule == combine.RuleRubin {
		matrix.FMI = jointFMI(d.vectors, pooled)
	}
	result.Covariances = append(result.Covariances, matrix)
	return nil
}

// estimates returns each table's estimate of a term.
func (d *alignedDomain) estimates(j int) []combine.Estimate {
	k := len(d.terms)
	estimates := make([]combine.Estimate, len(d.vectors))
	for i, v := range d.vectors {
		estimates[i] = combine.Estimate{Value: v.Values[j], Variance: v.Covariance[j*k+j]}
	}
	return estimates
}

// infer pools a term. Where one answer allows for imputation itself, it gives the parts of that variance.
func (d *alignedDomain) infer(j int, estimates []combine.Estimate) (combine.Inference, error) {
	inference, err := d.scheme.Pool(estimates)
	place := d.places[0][j]
	if err != nil || place < 0 {
		return inference, err
	}
	c := &d.parts[0].covariance
	at := place*len(d.parts[0].values) + place
	if f := c.Corrections; f != nil {
		naive := combine.Estimate{Value: inference.Estimate, Variance: max(c.Matrix[at], 0)}
		filling := combine.Filling{Prediction: f.Prediction[at], Hidden: f.Hidden[at], Parameter: f.Parameter[at]}
		return combine.ConditionalMean(naive, filling, d.scheme.DF), nil
	}
	if c.CompleteData != nil {
		const rounding = 1e-12
		v := &inference.Variance
		v.Within = c.CompleteData[at]
		if v.Total > v.Within*(1+rounding) {
			inference.FMI = 1 - v.Within/v.Total
		}
	}
	return inference, nil
}

// simpleVariance is a term's under simple random sampling, on average over the tables, or 0 if not asked for.
func (d *alignedDomain) simpleVariance(j int) float64 {
	mean := 0.0
	for i, part := range d.parts {
		if place := d.places[i][j]; part.simple != nil && place >= 0 {
			mean += part.simple[place] / float64(len(d.parts))
		}
	}
	return mean
}
