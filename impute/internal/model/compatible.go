package model

import (
	"context"
	"math"
	"slices"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/internal/substantive"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/internal/base/suggest"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/sampler"
	"github.com/mi/mi/internal/stepwise"
	"github.com/mi/mi/models"
)

// Compatible imputation takes the joint distribution as p(x | z, a)·p(y | x, z, a). The second factor is the
// analysis model with the main effects of the auxiliary variables a. The first is x's own model, without y.

// suitAnalyses settles a variable's part in the analysis models, and the family that this calls for.
func (m *Model) suitAnalyses(joint substantive.Joint) error {
	m.Given = joint.Reading(m.Name)
	request := m.Request
	hasOwnModel := request.Family != "" || request.Predictors+request.Transform+request.Variance != "" || request.Donors > 0
	if analysis := joint.Of(m.Name); analysis != nil {
		m.isOutcome = true
		if family, transform, ok := analysis.Imputer(); ok && !hasOwnModel && !request.Smooth && m.canBe(family) {
			m.DrawnFrom, m.Spec.Family, m.Spec.Transform = analysis, family, transform
		}
	}
	refuse := func(format string, args ...any) error {
		return fault.New(fault.Unsupported, "compatible", "%q is a covariate in %s, "+format,
			append([]any{m.Name, fault.Option("compatible")}, args...)...)
	}
	fewDonors := m.Spec.Family.Traits().Donates && !m.Spec.Categorical
	switch {
	case len(m.Given) == 0:
	case m.Constraints != nil:
		return refuse("so it cannot also be drawn under %s; give it bounds, or derive it", fault.Option("constraints"))
	case m.Spec.Delta != 0:
		return refuse("whose models are fitted to its draws, so a delta would build up; leave out one or the other")
	case fewDonors && (request.Family != "" || request.Donors > 0):
		return refuse("and the %s family has too few donors to follow the outcome; use flexible or normal", m.Spec.Family)
	case fewDonors:
		m.Spec.Family = sampler.Flexible
	}
	if len(m.Given) > 0 && m.Spec.Family.Traits().Shaped {
		m.Spec.Smooth = true // Its tails must reach wherever the outcome points.
	}
	return nil
}

// canBe reports whether a family's draws would be of the kind that the column holds.
func (m *Model) canBe(family sampler.Family) bool {
	if family.Traits().Classes {
		return len(m.Distinct) <= 2
	}
	isFraction := func(row int32) bool { return m.Column.Values()[row] != math.Trunc(m.Column.Values()[row]) }
	if family.Traits().Counts && slices.ContainsFunc(m.Observed, isFraction) {
		return false
	}
	return len(m.Distinct) > 2 && !m.Spec.Categorical
}

// isAnalysed reports whether the variable is a covariate or an outcome of an analysis model.
func (m *Model) isAnalysed() bool { return len(m.Given) > 0 || m.isOutcome }

// analysedFirst orders the visits: the covariates, which then share one draw of the analysis models'
// parameters, and straight after them the outcomes, which they may have been drawn without.
func analysedFirst(models []*Model, joint substantive.Joint) {
	rank := func(m *Model) int {
		switch {
		case m.isOutcome:
			return 1 + slices.Index(joint, joint.Of(m.Name))
		case len(m.Given) > 0:
			return 0
		}
		return 1 + len(joint)
	}
	slices.SortStableFunc(models, func(a, b *Model) int { return rank(a) - rank(b) })
}

// withoutOutcomes takes them out of a covariate's written model, since their likelihood stands for them.
func (m *Model) withoutOutcomes(predictors *formula.Expr) (*formula.Expr, error) {
	if !slices.ContainsFunc(predictors.Columns(), m.Given.Explains) {
		return predictors, nil
	}
	terms, err := formula.Expand(predictors)
	if err != nil {
		return nil, err
	}
	terms.Products = slices.DeleteFunc(terms.Products, func(product []int) bool {
		return slices.ContainsFunc(product, func(position int) bool {
			return slices.ContainsFunc(terms.Variables[position].Columns(), m.Given.Explains)
		})
	})
	labels := substantive.Labels(terms)
	for _, offset := range terms.Offsets {
		if slices.ContainsFunc(offset.Columns(), m.Given.Explains) {
			return nil, offset.Errorf("the likelihood of an analysis model stands for its outcome here; leave out this offset")
		}
		labels = append(labels, offset.String())
	}
	return substantive.Sum(labels)
}

// completeAnalyses gives the analysis models their auxiliary variables, and the outcomes their models.
func (c *chooser) completeAnalyses(ctx context.Context, all []*Model) error {
	for _, analysis := range c.policy.Joint {
		auxiliary, err := c.selectAuxiliary(ctx, analysis, c.auxiliaryCandidates(analysis, all))
		if err == nil {
			err = analysis.SetAuxiliary(auxiliary)
		}
		if err != nil {
			return err
		}
	}
	for _, m := range all {
		switch {
		case m.DrawnFrom != nil && len(m.Distinct) > 1:
			m.search, m.mains = false, nil
			predictors, err := substantive.Sum(substantive.Labels(m.DrawnFrom.Full))
			if err == nil {
				err = m.setPredictors(predictors)
			}
			if err != nil {
				return err
			}
		case m.isOutcome:
			c.notes.Add("not-compatible", m.Name, "the missing values of %q were drawn from a %s model of its own, "+
				"and not from %s; its covariates agree with that model where it is observed",
				m.Name, m.Spec.Family, c.policy.Joint.Of(m.Name).Call)
		}
		if err := m.anchor(ctx, c.pilot, c.policy); err != nil {
			return err
		}
	}
	return nil
}

// auxiliaryCandidates are the predictors of the analysed variables that the analysis lacks.
func (c *chooser) auxiliaryCandidates(analysis *substantive.Model, all []*Model) (candidates []*formula.Expr) {
	covariates := c.set.UncertainAmong(c.set.WithInputs(analysis.Core.Columns()))
	isTaken := func(name string) bool {
		t := c.set.Named(name)
		return analysis.Reads(name) || c.policy.Joint.Explains(name) || t != nil && slices.ContainsFunc(covariates, t.Follows)
	}
	for _, m := range all {
		for _, e := range m.Terms.Used() {
			isKnown := func(other *formula.Expr) bool { return other.String() == e.String() }
			sources := c.set.Sources(e.Columns())
			if m.isAnalysed() && !slices.ContainsFunc(sources, isTaken) && !slices.ContainsFunc(candidates, isKnown) {
				candidates = append(candidates, e)
			}
		}
	}
	return candidates
}

// selectAuxiliary keeps them all if the outcome can bear them unshrunk, and otherwise those that predict it best.
func (c *chooser) selectAuxiliary(ctx context.Context, analysis *substantive.Model, expressions []*formula.Expr) ([]*formula.Expr, error) {
	const informationPerColumn = 10
	if len(expressions) == 0 {
		return nil, nil
	}
	y, rows, err := analysis.Observed()
	if err != nil {
		return nil, err
	}
	all := slices.Concat(expressions, analysis.Core.Used())
	builder, err := c.pilot.BuilderFor(target.Reads(all...))
	if err != nil {
		return nil, err
	}
	effects, err := builder.MainEffects(ctx, all, c.threads)
	if err != nil {
		return nil, err
	}
	room, width := min(analysis.Information(frame.Gather(y, rows))/informationPerColumn, mostColumns), 0
	candidates := make([]stepwise.Candidate, len(all))
	for i, terms := range effects {
		isCore := i >= len(expressions)
		candidates[i] = stepwise.Candidate{Terms: terms, Forced: isCore || all[i].Is(formula.Column, c.set.Roles.Design.Weights)}
		if isCore {
			room += candidates[i].Width()
		}
		width += candidates[i].Width()
	}
	if width <= room {
		return expressions, nil
	}
	response := models.Term{Names: []string{"outcome"}, Values: y}
	chosen, err := stepwise.Select(ctx, len(y), frame.Thinned(rows, mostSelectionRows), response, candidates, room+1, c.threads)
	if err != nil {
		return nil, target.Error(c.set.Table, fault.CannotFit, "compatible", "choosing auxiliary variables for %s: %w", analysis.Call, err)
	}
	kept, left := split(expressions, chosen)
	if len(left) > 0 {
		c.notes.Add("selected", analysis.Outcomes[0], "%s has no room for every auxiliary variable, so its outcome was taken "+
			"to be unrelated to %s, given the rest; put in the model any that matter", analysis.Call, suggest.List(left))
	}
	return kept, nil
}

// Start returns the model from which a chain first draws the variable, while some targets are yet to be filled.
// A covariate starts among its observed values, at which the analysis's terms are defined.
func (m *Model) Start(set *target.Set, unfilled []*target.Target) *Model {
	start := m.Without(set, unfilled)
	start.Given = nil
	if family := m.Spec.Family.Traits(); len(m.Given) > 0 && (family.Shaped || family.Unbounded) {
		start.Spec.Family, start.Spec.Smooth, start.Spec.Confined = sampler.Flexible, false, true
		if !family.Shaped {
			start.setScale(m.pilotScale())
		}
	}
	return start
}

// compatibleWords says how the variable agrees with the analysis models, if it does.
func (m *Model) compatibleWords() (sentences []string) {
	if m.DrawnFrom != nil {
		sentences = append(sentences, "Drawn from the analysis model, with any auxiliary variables.")
	}
	if len(m.Given) > 0 {
		sentences = append(sentences, "Proposed from this model, and weighed by the likelihood of "+
			suggest.List(m.Given.Honoured())+".")
	}
	return sentences
}
