package analysis

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/mi/mi/combine"
)

// pooling combines one estimand's answers from every table.
type pooling struct {
	*run
	alignment
	query      *query
	estimand   *estimand // nil for estimates made elsewhere
	name       string
	scheme     combine.Scheme
	tested     *tested
	doubts     doubts
	references []string // of the regression in the first domain

	stackedSample *sample
	stackedFit    *linear
}

// poolAll combines answers[table][estimand] into the result.
func (r *run) poolAll(ctx context.Context, answers [][]answer) error {
	scheme := combine.Scheme{Rule: r.result.Rule, R: r.manifest.R, SizeRatio: r.manifest.SizeRatio}
	if scheme.Rule == combine.RuleConditionalMean || scheme.Rule == combine.RuleRobinsWang {
		scheme.Rule = combine.RuleComplete // Their one answer has its whole variance already.
	}
	position := 0
	for _, q := range r.queries {
		tested := newTested(q)
		for _, e := range q.estimands {
			across := make([]answer, len(answers))
			for i := range answers {
				across[i] = answers[i][position]
			}
			position++
			p := &pooling{run: r, alignment: align(across), query: q, estimand: e, name: e.text, scheme: scheme, tested: tested}
			if err := p.poolDomains(ctx); err != nil {
				return err
			}
		}
		if err := tested.check(q); err != nil {
			return err
		}
	}
	r.result.adviseOnM()
	return nil
}

func (p *pooling) poolDomains(ctx context.Context) error {
	before := len(p.result.Estimates)
	for position, key := range p.keys {
		parts := p.partsOf(position)
		if why := p.unusable(parts); why != "" {
			p.doubts.leaveOut(why, describe("", p.groups(key)))
			continue
		}
		d := p.pool(key, parts)
		if d.df = p.completeDF(d); p.manifest.OriginalDF > 0 {
			d.df = min(d.df, float64(p.manifest.OriginalDF))
		}
		p.judgeReferences(parts[0].regression, p.groups(key))
		for _, term := range d.gaps {
			p.doubts.leaveOut(p.whyUndefined(parts), describe(term.name, p.groups(key)))
		}
		if len(d.terms) == 0 {
			continue
		}
		if err := p.estimateAll(d); err != nil {
			return fmt.Errorf("%s: %w", p.name, err)
		}
		if err := p.testAll(ctx, d); err != nil {
			return err
		}
	}
	return p.report(len(p.result.Estimates) > before)
}

// completeDF is the design's or, without one, the rows less the parameters.
func (p *pooling) completeDF(d domainPool) float64 {
	switch {
	case p.estimand == nil:
		return p.scheme.DF
	case p.layout.Given():
		return float64(p.df)
	case d.parts[0].regression != nil:
		return max(math.Round(d.used)-float64(len(d.parts[0].regression.terms)), 1)
	}
	return max(math.Round(d.used)-1, 1)
}

func (p *pooling) groups(key []domainValue) Domain {
	var groups Domain
	for i, value := range key {
		groups = append(groups, Group{p.query.by[i], value.label})
	}
	return groups
}

func (p *pooling) estimateAll(d domainPool) (err error) {
	k, scheme, by := len(d.terms), p.scheme, p.groups(d.key)
	scheme.DF = d.df
	common := Estimate{Estimand: p.name, By: by, Level: p.query.level, Scale: p.answers[0].scale, Rows: int(math.Round(d.used))}
	if p.query.where != nil {
		common.Where = p.query.where.String()
	}
	for _, a := range p.answers {
		common.Dropped = max(common.Dropped, a.dropped)
	}
	for j, term := range d.terms {
		e := common
		e.Term, e.Imputations = term.name, make([]combine.Estimate, len(d.vectors))
		for i, v := range d.vectors {
			e.Imputations[i] = combine.Estimate{Value: v.Values[j], Variance: v.Covariance[j*k+j]}
		}
		if e.Inference, err = scheme.Pool(e.Imputations); err != nil {
			return err
		}
		p.splitVariance(&e, d, j)
		p.judge(e, d)
		p.result.Estimates = append(p.result.Estimates, e)
	}
	if !p.query.covariances {
		return nil
	}
	pooled, err := scheme.PoolVector(d.vectors)
	matrix := Covariance{Estimand: p.name, By: by, Matrix: slices.Collect(slices.Chunk(pooled.Covariance, k))}
	for _, term := range d.terms {
		matrix.Terms = append(matrix.Terms, term.name)
	}
	p.result.Covariances = append(p.result.Covariances, matrix)
	return err
}

// splitVariance gives the parts of a rule that has one answer, and the design effect.
func (p *pooling) splitVariance(e *Estimate, d domainPool, j int) {
	first, at := d.parts[0], d.places[0][j]*(len(d.parts[0].Values)+1)
	if f := first.filling; f != nil && at >= 0 {
		naive := combine.Estimate{Value: e.Estimate, Variance: max(first.Covariance[at], 0)}
		e.Inference = combine.ConditionalMean(naive, combine.Filling{Prediction: f.prediction[at], Hidden: f.hidden[at], Parameter: f.parameter[at]}, d.df)
	} else if first.unimputed != nil && at >= 0 {
		if e.Variance.Within = first.unimputed[at]; e.Variance.Total > e.Variance.Within*(1+1e-12) {
			e.FMI = 1 - e.Variance.Within/e.Variance.Total
		}
	}
	simple := 0.0
	for i, part := range d.parts {
		if place := d.places[i][j]; part.simple != nil && place >= 0 {
			simple += part.simple[place] / float64(len(d.parts))
		}
	}
	if simple > 0 {
		e.DesignEffect = e.Variance.Within / simple
	}
}
