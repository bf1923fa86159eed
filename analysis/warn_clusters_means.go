package analysis

import (
	"math"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/internal/condmean"
)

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
