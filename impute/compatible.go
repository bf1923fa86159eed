package impute

import (
	"slices"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/internal/substantive"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/impute/internal/warn"
	"github.com/mi/mi/internal/formula"
)

// checkCompatible refuses analysis models that do not parse, and the kinds that are not one chain of proper draws.
func (p Plan) checkCompatible() error {
	if len(p.Compatible) == 0 {
		return nil
	}
	if _, err := p.analysisModels(); err != nil {
		return err
	}
	switch {
	case !p.isOrdinary():
		return fault.New(fault.Unsupported, "compatible",
			"a %s release cannot honour %s; use %s", p.kind(), fault.Option("compatible"), useMultiple)
	case p.Time != "":
		return fault.New(fault.Unsupported, "compatible", "%s cannot go with %s; give the units as %s alone, and put time in the model",
			fault.Option("compatible"), fault.Option("time"), fault.Option("cluster"))
	case len(p.By) > 0:
		return conflict("compatible", "%s fits one model to every row, so it cannot go with %s; put the group in that model with *",
			fault.Option("compatible"), fault.Option("impute_by"))
	}
	return nil
}

// isOrdinary reports whether the release is m proper imputations of missing values, in one stage.
func (p Plan) isOrdinary() bool {
	traits := p.traits()
	return !traits.NeedsLikelihood() && !traits.CanNest() && !traits.Synthetic
}

func (p Plan) analysisModels() (analyses []substantive.Analysis, err error) {
	analyses = make([]substantive.Analysis, len(p.Compatible))
	for i, text := range p.Compatible {
		if analyses[i], err = substantive.Parse(text); err != nil {
			return nil, err
		}
	}
	return analyses, nil
}

// analysisVariables returns what the analysis models of a checked plan read.
func (p Plan) analysisVariables() (variables []*formula.Expr) {
	analyses, _ := p.analysisModels()
	for _, a := range analyses {
		variables = slices.Concat(variables, a.Outcome, a.Terms.Used())
	}
	return variables
}

func (p Plan) joint(set *target.Set, notes *warn.List) (substantive.Joint, error) {
	analyses, err := p.analysisModels()
	if err != nil {
		return nil, err
	}
	return substantive.Join(set, analyses, notes)
}
