package model

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/search"
	"github.com/mi/mi/models"
)

// mayHaveOutcome rules out what would make a chain of its own unsound or unwelcome.
func (m *Model) mayHaveOutcome(set *target.Set, policy Policy) bool {
	return m.search && !m.found.identity && !m.Spec.Confined && !m.readsOtherRows() && !m.isAnalysed() &&
		m.Spec.Family.Traits().Shaped && m.Spec.ZeroPrior == nil && m.Spec.Delta == 0 &&
		!policy.confidential() && len(set.Roles.By) == 0 && len(m.Observed) >= len(m.Open)/2
}

// findOutcome looks among x's predictors for a y that is curved in x, or has an interaction with it.
// It returns one only if p(x | z)·p(y | x, z) gives the observed x a clearly higher likelihood, given
// y and the rest z, than x's own regression on them does.
func findOutcome(ctx context.Context, set *target.Set, completed *arrowio.Table, m *Model, policy Policy) (*Outcome, error) {
	const enoughRows, fewestRows, mostTried = 2500, 100, 2
	if len(m.Observed) < fewestRows {
		return nil, nil
	}
	s, err := newStudy(ctx, set, completed, m, enoughRows, policy)
	if err != nil || !varies(s.y) {
		return nil, err
	}
	x, err := newPredictor(set, s.table, formula.Name(m.Name))
	if err != nil {
		return nil, err
	}
	s.room = min(max(s.room, 0)+len(m.found.terms), len(s.y)/4)
	anticipated := policy.curvedIn(set, m.Name)
	candidates := s.outcomeCandidates(anticipated)
	var direct *trial
	for _, y := range candidates[:min(len(candidates), mostTried)] {
		f := factoring{x: x, y: y, anticipated: slices.Contains(anticipated, y.Column.Name())}
		f.rest = slices.DeleteFunc(slices.Clone(s.predictors), func(p *search.Predictor) bool { return p == y })
		f.outcome = searchScales(y.Column.Values(), append(slices.Clip(f.rest), x), s.room, x)
		if !f.isCurved() {
			continue
		}
		if direct == nil {
			direct = searchScales(s.y, s.predictors, s.room, nil)
		}
		f.proposal = searchScales(s.y, f.rest, s.room, nil)
		outcome, err := s.newOutcome(ctx, m, f)
		if err != nil {
			return nil, err
		}
		if better, err := s.isBetter(ctx, outcome, f, direct); better || err != nil {
			return outcome, err
		}
	}
	return nil, nil
}

// factoring is p(x | z)·p(y | x, z), as searched.
type factoring struct {
	x, y              *search.Predictor
	rest              []*search.Predictor
	proposal, outcome *trial
	// anticipated says that an analysis looks for the curve, so that less evidence of it will do.
	anticipated bool
}

// outcomeCandidates returns the many-valued predictors that go with x or its square, closest first,
// after any that are anticipated.
func (s *study) outcomeCandidates(anticipated []string) []*search.Predictor {
	const leastShare = 0.02
	squared := func(values []float64) []float64 {
		mean := stat.Mean(values, nil)
		return mapped(values, func(value float64) float64 { return (value - mean) * (value - mean) })
	}
	xSquared := squared(s.y)
	closeness := map[*search.Predictor]float64{}
	var candidates []*search.Predictor
	for _, p := range s.predictors {
		name, y := p.Column.Name(), p.Column.Values()
		if p.Factor || slices.Contains(s.set.Conditional(), name) || s.set.Roles.Design.Describes(name) || !p.ManyValued() {
			continue
		}
		if slices.Contains(s.clustered, name) { // Its likelihood would count once for each row.
			continue
		}
		for _, r := range []float64{stat.Correlation(y, s.y, nil), stat.Correlation(y, xSquared, nil), stat.Correlation(squared(y), xSquared, nil)} {
			closeness[p] = max(closeness[p], r*r)
		}
		if slices.Contains(anticipated, name) {
			closeness[p]++
		}
		if closeness[p] >= leastShare {
			candidates = append(candidates, p)
		}
	}
	slices.SortStableFunc(candidates, func(a, b *search.Predictor) int { return cmp.Compare(closeness[b], closeness[a]) })
	return candidates
}

// isCurved reports whether y's terms in x, beyond a straight line, are beyond doubt and not trivial.
func (f factoring) isCurved() bool {
	gain := 0.0
	for i, term := range f.outcome.fit.Terms {
		if term.Involves(f.x) {
			gain += f.outcome.fit.Gains[i]
		}
	}
	return f.anticipated && gain > 0 || gain >= max(15, 0.01*float64(len(f.outcome.scores)))
}

// isBetter compares log p(x | y, z) under the two, row by row.
func (s *study) isBetter(ctx context.Context, o *Outcome, f factoring, direct *trial) (bool, error) {
	const leastAcceptance = 0.03 // Below it y all but determines x, and the nodes are too coarse to judge by.
	rows := frame.Sequence(0, len(s.y))
	likelihood, err := o.Likelihood(ctx, s.table, s.builder(), rows, rows, nil, 1)
	if err != nil {
		return false, err
	}
	gains, acceptances := make([]float64, len(rows)), make([]float64, len(rows))
	nodes := f.proposal.nodes()
	values := make([]float64, len(nodes)+1) // and last the observed one
	for k, n := range nodes {
		values[k] = n.value
	}
	for i, x := range s.y {
		values[len(nodes)] = x
		etas, err := likelihood.Linear(slices.Repeat(rows[i:i+1], len(values)), values)
		if err != nil {
			return false, err
		}
		at := func(k int) float64 { return math.Exp(likelihood.Log(rows[i], etas[k])) }
		acceptances[i] = f.proposal.expectation(i, nodes, at)
		ratio := max(at(len(nodes)), 1e-6) / max(acceptances[i], 1e-6)
		gains[i] = f.proposal.logProbability(i) + math.Log(ratio) - direct.logProbability(i)
	}
	chosen := float64(len(f.outcome.fit.Terms) + len(f.outcome.spread))
	gain := floats.Sum(gains) - (f.proposal.cost() + chosen - direct.cost())
	standardError := stat.StdDev(gains, nil) * math.Sqrt(float64(len(gains)))
	if f.anticipated { // It need only not be clearly worse.
		return gain > -2*standardError, nil
	}
	return gain > standardError && stat.Mean(acceptances, nil) >= leastAcceptance, nil
}

// node is a short stretch of a scale, and the value that stands for it.
type node struct{ upper, value float64 }

func (t *trial) nodes() []node {
	const count = 150
	low, high := t.scale.Range()
	step := (high - low) / (count - 1)
	nodes := make([]node, count)
	for k := range nodes {
		score := low + float64(k)*step
		nodes[k] = node{upper: score + step/2, value: t.scale.Observed(score)}
	}
	nodes[count-1].upper = math.Inf(1)
	return nodes
}

// expectation is that of a function of the i-th row's value, under the logistic errors of its merit.
func (t *trial) expectation(i int, nodes []node, atNode func(k int) float64) (sum float64) {
	unit := t.deviations[i] / (2 * math.Ln2)
	below := 0.0
	for k, n := range nodes {
		cumulative := 1 / (1 + math.Exp((t.mean(i)-n.upper)/unit))
		sum += (cumulative - below) * atNode(k)
		below = cumulative
	}
	return sum
}

func (s *study) newOutcome(ctx context.Context, m *Model, f factoring) (o *Outcome, err error) {
	o = &Outcome{Name: f.y.Column.Name(), covariate: m.Name}
	o.Proposal = &Model{Target: m.Target, Spec: m.Spec, Distinct: m.Distinct}
	o.Proposal.Spec.Smooth = true // Its tails must reach wherever the outcome points.
	o.Proposal.setScale(f.proposal.scale.Scale())
	if err := o.Proposal.setTerms(f.rest, f.proposal.fit.Terms); err != nil {
		return nil, err
	}
	if o.Proposal.Spread, err = spreadTerms(f.proposal.spread); err != nil {
		return nil, err
	}
	if o.Proposal.Spec.Prior, err = s.prior(ctx, models.Normal, o.Proposal.Terms, f.proposal.scores, m.Column.Len()); err != nil {
		return nil, err
	}
	return o, o.setRegression(f, s.set.Table)
}
