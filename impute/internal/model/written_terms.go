package model

import (
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/sampler"
)

// WriteKnots writes out the knots of any splines in some predictors, from the values that are known. Every sweep
// and chunk then has one basis, and so has the formula that the release records.
func (p Policy) WriteKnots(table *arrowio.Table, predictors *formula.Expr) error {
	if p.confidential() {
		return frame.WriteCoarseKnots(table, predictors)
	}
	return frame.WriteKnots(table, predictors)
}

// CheckOffset refuses an offset in a model whose linear predictor is not on the scale that the user has in mind.
func (m *Model) CheckOffset() error {
	if len(m.Terms.Offsets) == 0 {
		return nil
	}
	refuse := func(option fault.Option, format string, args ...any) error {
		return m.Terms.Offsets[0].Locate(fault.New(fault.Unsupported, option,
			"the model for %q cannot have an offset "+format, append([]any{m.Name}, args...)...))
	}
	family := m.Spec.Family
	switch {
	case family != sampler.Poisson && family != sampler.Logistic && family != sampler.Normal:
		return refuse("family", "under the %s family; choose poisson, logistic or normal with %s, or write it as a predictor",
			family, fault.Option("family"))
	case family == sampler.Normal && m.Request.Family == "" && m.Request.Variance == "" && isLogarithm(m.Terms.Offsets[0]):
		// An exposure would be added to the count itself.
		return refuse("family", "that is a logarithm under the default family, normal; choose poisson or normal with %s",
			fault.Option("family"))
	case m.Spec.Transform != sampler.NoTransform:
		return refuse("transform", "and a transform; write it as a predictor")
	case len(m.Random) > 0:
		return refuse("predictors", "and random effects; write it as a predictor")
	}
	return nil
}

func isLogarithm(offset *formula.Expr) bool { return offset.Args[0].Bare().Is(formula.Call, "log") }
