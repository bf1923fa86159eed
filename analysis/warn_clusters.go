package analysis

import (
	"math"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/internal/condmean"
)

// declaredClusterWarnings is for a release whose producer named clusters, under a design that has none.
// That happens if they were too few to be taken as PSUs unasked, or the design has strata.
func declaredClusterWarnings(clusters []string, design survey.Spec) (w warnings) {
	if design.PSU != "" || design.Replicates != "" {
		return nil
	}
	for _, name := range clusters {
		if name != design.Strata {
			w.add("unclustered-design", "the release was made with clusters of %q, but the design takes the rows as "+
				"sampled one by one; if whole clusters were sampled, standard errors can be far too small, so add --psu %s",
				name, name)
			break
		}
	}
	return w
}

// unclusteredWarnings is for conditional means whose model found clusters, under a design that has none.
// The corrections follow the design, so they do not make up for a U that takes the rows as independent.
func unclusteredWarnings(means condmean.Variables, design survey.Spec) (w warnings) {
	if design.PSU != "" || design.Replicates != "" {
		return nil
	}
	for _, v := range means {
		for l, effect := range v.Effects {
			ratio, se := effect.Covariance[0][0], math.Sqrt(v.VarianceCovariance[l+1][l+1])
			if name := effect.Cluster[len(effect.Cluster)-1]; ratio > 2*se && name != design.Strata {
				w.add("unclustered-design", "%q is alike within each %q, but the design takes the rows as sampled one by one; "+
					"if whole clusters were sampled, its standard errors are too small, so add --psu %s", v.Name, name, name)
				break
			}
		}
	}
	return w
}
