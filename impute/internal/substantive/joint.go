package substantive

import (
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/impute/internal/warn"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/mixed"
	"github.com/mi/mi/internal/sampler"
)

// Model is the regression of one outcome, which nests every analysis of it.
type Model struct {
	// Analysis is the first of them, and Honoured has the text of all that share its outcome and family.
	Analysis
	Honoured []string
	// Core has their terms, and those that tie it to the other outcomes. Full adds the auxiliary variables.
	Core, Full formula.Terms
	// Outcomes names the columns that the outcome reads, or is derived from.
	Outcomes []string
	// Conditioned says that its imputed outcomes inform the covariates, as they must if they are bounded or
	// predict a later outcome. Otherwise a row's covariates are drawn without a missing outcome, and then it.
	Conditioned bool

	set        *target.Set
	intercepts *mixed.Design // nil unless it is linear, in clusters
}

// Joint is p(y₁ | x)·p(y₂ | y₁, x)···, the distribution of the outcomes given the other variables.
type Joint []*Model

// Join returns the models of some analyses, with no auxiliary variables yet. It warns of any that it cannot honour.
func Join(set *target.Set, analyses []Analysis, notes *warn.List) (Joint, error) {
	var joint Joint
	for _, a := range analyses {
		core, err := a.fixedTerms(set.Table)
		if err != nil {
			return nil, err
		}
		m := &Model{Analysis: a, Honoured: []string{a.Call.String()}, Core: core, set: set}
		m.Outcomes = set.WithInputs(target.Reads(a.Outcome...))
		if a.family == linear {
			m.intercepts = interceptsOf(set.Levels)
		}
		if err := m.check(); err != nil {
			return nil, err
		}
		if joint, err = joint.with(m, notes); err != nil {
			return nil, err
		}
	}
	joint = joint.ordered()
	return joint, joint.link()
}

func (m *Model) check() error {
	if at := slices.IndexFunc(m.Outcomes, m.Reads); at >= 0 {
		return m.Call.Locate(fault.New(fault.Unsupported, option,
			"%q is on both sides of this model; write it with the outcome alone on the left", m.Outcomes[at]))
	}
	y, _, err := m.response(m.set.Table)
	if err != nil {
		return err
	}
	for _, level := range m.set.Levels {
		if level.Declared && isShared(y, level) {
			return m.Call.Locate(fault.New(fault.Unsupported, option,
				"this outcome is the same for a whole %q, so its rows are not separate evidence; impute a file with one row for each",
				level.Name()))
		}
	}
	return nil
}

// Reads reports whether the core terms depend on a column, or on one that is derived from it.
func (m *Model) Reads(column string) bool {
	return slices.Contains(m.set.WithInputs(m.Core.Columns()), column)
}

// precedes reports whether the other model has this one's outcome among its predictors.
func (m *Model) precedes(other *Model) bool { return slices.ContainsFunc(m.Outcomes, other.Reads) }

func (j Joint) with(m *Model, notes *warn.List) (_ Joint, err error) {
	shares := func(other *Model) bool {
		return slices.ContainsFunc(m.Outcomes, func(name string) bool { return slices.Contains(other.Outcomes, name) })
	}
	grown, at := slices.Clone(j), slices.IndexFunc(j, shares)
	if at < 0 {
		grown = append(grown, m)
	} else {
		both := *j[at]
		if both.Core, err = termsOf(slices.Concat(Labels(both.Core), Labels(m.Core))); err != nil {
			return nil, err
		}
		grown[at] = &both
	}
	switch {
	case len(grown.ordered()) < len(grown):
		notes.Add("not-compatible", m.Outcomes[0], "%s was set aside, because its outcome predicts one of its own predictors "+
			"in an earlier model, and no distribution has both; make a separate release for it", m.Call)
		return j, nil
	case at < 0:
	case j[at].family == m.family && slices.Equal(AsPredictors(j[at].Outcome), AsPredictors(m.Outcome)):
		grown[at].Honoured = append(grown[at].Honoured, m.Honoured...)
	default:
		notes.Add("not-compatible", m.Outcomes[0], "%s and %s give one outcome two distributions, so the first was used, "+
			"with the terms of both; make a separate release if the second must hold exactly", j[at].Call, m.Call)
	}
	return grown, nil
}

// ordered puts each model after those whose outcomes it reads, and survival times last where it can.
// It leaves out any that run in a circle.
func (j Joint) ordered() (ordered Joint) {
	left := slices.Clone(j)
	slices.SortStableFunc(left, func(a, b *Model) int { return len(a.Outcome) - len(b.Outcome) })
	for {
		at := slices.IndexFunc(left, func(m *Model) bool {
			return !slices.ContainsFunc(left, func(other *Model) bool { return other.precedes(m) })
		})
		if at < 0 {
			return ordered
		}
		ordered = append(ordered, left[at])
		left = slices.Delete(left, at, at+1)
	}
}

// link gives each model the covariates of all, and the earlier outcomes with their terms. Without those,
// outcomes whose errors are correlated would count as separate evidence about a covariate.
func (j Joint) link() (err error) {
	var covariates, earlier []string
	for _, m := range j {
		for _, name := range m.Core.Columns() {
			if !j.Explains(name) {
				covariates = append(covariates, name)
			}
		}
	}
	for k, m := range j {
		labels := slices.Concat(Labels(m.Core), earlier)
		for _, name := range covariates {
			if !m.Reads(name) {
				labels = append(labels, formula.Quote(name))
			}
		}
		if m.Core, err = termsOf(labels); err != nil {
			return err
		}
		m.Full = m.Core
		earlier = labels
		if m.family != cox { // Its hazard is of all the rows, and cannot be a core term.
			earlier = append(earlier, AsPredictors(m.Outcome)...)
		} else {
			earlier = append(earlier, AsPredictors(m.Outcome[:1])[0], AsPredictors(m.Outcome[1:])[0])
		}
		m.Conditioned = k < len(j)-1 || slices.ContainsFunc(m.set.Among(m.Outcomes), (*target.Target).Bounded)
	}
	return nil
}

// Explains reports whether a column is an outcome, or follows from one.
func (j Joint) Explains(column string) bool {
	return slices.ContainsFunc(j, func(m *Model) bool { return m.Explains(column) })
}

// Explains reports whether a column is the model's outcome, or follows from it.
func (m *Model) Explains(column string) bool {
	t := m.set.Named(column)
	return slices.Contains(m.Outcomes, column) || t != nil && slices.ContainsFunc(m.set.Among(m.Outcomes), t.Follows)
}

// Reading returns the models in which a column is a covariate.
func (j Joint) Reading(column string) Joint {
	return slices.DeleteFunc(slices.Clone(j), func(m *Model) bool { return !m.Reads(column) })
}

// Of returns the model whose outcome reads a column, or nil.
func (j Joint) Of(column string) *Model {
	if at := slices.IndexFunc(j, func(m *Model) bool { return slices.Contains(m.Outcomes, column) }); at >= 0 {
		return j[at]
	}
	return nil
}

// Honoured lists the analyses that the models nest.
func (j Joint) Honoured() (texts []string) {
	for _, m := range j {
		texts = append(texts, m.Honoured...)
	}
	return texts
}

// SetAuxiliary sets Full.
func (m *Model) SetAuxiliary(variables []*formula.Expr) (err error) {
	labels := Labels(m.Core)
	for _, e := range variables {
		labels = append(labels, e.String())
	}
	m.Full, err = termsOf(labels)
	return err
}

// Imputer returns the family that draws the outcome's column as the model has it, or false if none does.
func (m *Model) Imputer() (sampler.Family, sampler.Transform, bool) {
	outcome := m.Outcome[0].Bare()
	switch {
	case m.family == cox || len(m.Outcomes) > 1:
	case outcome.Kind == formula.Column:
		return m.family.imputer, sampler.NoTransform, true
	case m.family == linear && outcome.Is(formula.Call, "log", "log2", "log10") && outcome.Args[0].Kind == formula.Column:
		return sampler.Normal, sampler.Log, true
	}
	return "", "", false
}

// Observed returns the outcome, or the event, in the rows that give it and have weight.
func (m *Model) Observed() (y []float64, rows []int32, err error) {
	if y, _, err = m.response(m.set.Table); err != nil {
		return nil, nil, err
	}
	return y, slices.DeleteFunc(frame.Sequence(0, len(y)), func(row int32) bool {
		return frame.IsMissing(y[row]) || m.set.Weights[row] == 0
	}), nil
}

// Information is about how many rows of a linear model these outcomes are worth.
func (m *Model) Information(y []float64) int {
	events := floats.Count(func(value float64) bool { return value != 0 }, y)
	switch m.family {
	case linear:
		return len(y)
	case logistic:
		return min(events, len(y)-events)
	}
	return events
}

// Formulas returns each model as it is fitted, with its auxiliary variables.
func (j Joint) Formulas() (texts []string) {
	for _, m := range j {
		outcome := m.Outcome[0].String()
		if m.family == cox {
			outcome = "Surv(" + outcome + ", " + m.Outcome[1].String() + ")"
		}
		texts = append(texts, m.family.name+"("+outcome+" ~ "+strings.Join(Labels(m.Full), " + ")+")")
	}
	return texts
}
