package impute

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/frame"
)

// shareWeights makes a sample, in the first rows of a table, and the validation rows below it stand
// for one population between them, as Reiter and Raghunathan (2007, section 4) require.
//
// Each part gets a share of the sample's total weight in proportion to its effective size,
// (Σw)²/Σw² (Kish 1965). That gives the least variance if both are samples of the same population.
// It returns nil factors if there are no weights.
func shareWeights(both *arrowio.Table, sampleRows int, design survey.Spec) (*arrowio.Table, *release.WeightFactors, error) {
	if design.Weights == "" {
		return both, nil, nil
	}
	if design.ReplicateFile != "" && !design.Multipliers {
		return nil, nil, fault.New(fault.Unsupported, "replicate_file",
			"released validation rows change the weights, which the replicate weights in another file would not follow; "+
				"put them in the data files, or use %s", fault.Option("withhold_validation"))
	}
	weights, err := both.Column(design.Weights)
	if err != nil {
		return nil, nil, err
	}
	isInvalid := func(weight float64) bool { return !(weight >= 0 && frame.IsFinite(weight)) }
	if weights.Type() == arrowio.Category || slices.ContainsFunc(weights.Values(), isInvalid) {
		return both, nil, nil // Reading the design will name the row.
	}
	sample, validation := weights.Values()[:sampleRows], weights.Values()[sampleRows:]
	if floats.Sum(sample) == 0 || floats.Sum(validation) == 0 {
		return both, nil, nil
	}
	share := effectiveSize(sample) / (effectiveSize(sample) + effectiveSize(validation))
	factors := &release.WeightFactors{Sample: share, Validation: (1 - share) * floats.Sum(sample) / floats.Sum(validation)}

	var scaled []*arrowio.Column
	for _, name := range weightColumns(both, design) {
		column, err := both.Column(name)
		if err != nil {
			return nil, nil, err
		}
		if column.Type() != arrowio.Float && column.Type() != arrowio.Integer {
			continue // Reading the design will refuse it.
		}
		values := slices.Clone(column.Values())
		floats.Scale(factors.Sample, values[:sampleRows])
		floats.Scale(factors.Validation, values[sampleRows:])
		scaled = append(scaled, column.Widened(values))
	}
	both, err = both.With(scaled...)
	return both, factors, err
}

func effectiveSize(weights []float64) float64 {
	sum := floats.Sum(weights)
	return sum * sum / floats.Dot(weights, weights)
}

// weightColumns lists the weight, and any replicates that are weights and not factors on it.
func weightColumns(table *arrowio.Table, design survey.Spec) []string {
	return slices.DeleteFunc(table.Names(), func(name string) bool {
		isReplicate := design.Describes(name) && !slices.Contains(design.Columns(), name) && !slices.Contains(design.ReplicateID, name)
		return name != design.Weights && (!isReplicate || design.Multipliers)
	})
}
