package impute

import (
	"slices"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// checkClusters refuses clusters where the kind has no use for them, or its rule cannot follow them.
func (p Plan) checkClusters() error {
	traits := p.traits()
	for i, name := range p.Cluster {
		if slices.Contains(p.Cluster[:i], name) {
			return invalid("cluster", "%q is named twice in %s; keep one", name, fault.Option("cluster"))
		}
	}
	switch {
	case p.Time != "" && len(p.Cluster) == 0:
		return fault.New(fault.MissingOption, "cluster",
			"%s orders the rows of each unit, so name the units' column in %s", fault.Option("time"), fault.Option("cluster"))
	case p.Time != "" && traits.Means:
		return fault.New(fault.Unsupported, "time",
			"conditional means need complete predictors, which a unit's other answers are not; leave out %s, or use %s",
			fault.Option("time"), useMultiple)
	case !p.hasClusters():
		return nil
	case traits.AtFitted:
		return fault.New(fault.Unsupported, "cluster",
			"a %s release cannot have %s or random effects, since its rule needs a score for each row; "+
				"that rule allows for clusters given as %s, or use %s", p.kind(), fault.Option("cluster"), fault.Option("psu"), useMultiple)
	case traits.NewUnits:
		return fault.New(fault.Unsupported, "cluster",
			"a %s release is of new, unrelated units, so it cannot have %s or random effects; give the clusters as %s, or use %s",
			p.kind(), fault.Option("cluster"), fault.Option("psu"), fault.Set("kind", "partial"))
	case p.Validation != nil:
		return fault.New(fault.Unsupported, "cluster",
			"a separate validation sample has other clusters than the main one, so it cannot have %s or random effects; leave them out",
			fault.Option("cluster"))
	}
	return nil
}

// withClustersAsPSUs gives the outermost declared clusters to a design that has at most weights. An
// analysis that took rows which are alike as independent would have standard errors that are too small.
// A few large clusters are more likely to be all that there are, such as the sites of a study.
func withClustersAsPSUs(design survey.Spec, levels []target.Level) survey.Spec {
	const fewestClusters = 20
	if design.PSU+design.Strata+design.FPC+design.Replicates != "" {
		return design
	}
	for _, level := range levels {
		if level.Declared && len(level.Columns) == 1 && len(level.Values) >= fewestClusters {
			design.PSU = level.Name()
			break
		}
	}
	return design
}

// hasClusters reports whether the plan names any, or a written model does.
func (p Plan) hasClusters() bool {
	return len(p.Cluster) > 0 || slices.ContainsFunc(p.Variables, Variable.hasClusters)
}

// hasClusters is false for a model that does not parse, whose error comes later.
func (v Variable) hasClusters() bool {
	predictors, err := formula.Parse(v.Predictors)
	if err != nil {
		return false
	}
	fixed, random, err := formula.SplitRandom(predictors)
	if err != nil || random != nil {
		return true
	}
	terms, err := formula.Expand(fixed.WithDot(nil))
	return err == nil && slices.ContainsFunc(terms.Used(), frame.ReadsOtherRows)
}
