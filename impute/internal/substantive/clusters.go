package substantive

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/mixed"
	"github.com/mi/mi/models"
)

// In clusters a linear model has random intercepts. The others stay marginal, as the analysis has them,
// since an intercept would change what their coefficients mean. Those are drawn by a bootstrap of clusters.

// interceptsOf returns the design of random intercepts, or nil if no level can have them.
func interceptsOf(levels []target.Level) *mixed.Design {
	var codes [][]int32
	for _, level := range levels {
		if 1 < len(level.Values) && len(level.Values) < len(level.Codes) {
			codes = append(codes, level.Codes)
		}
	}
	if codes == nil {
		return nil
	}
	return mixed.NewDesign(codes...)
}

// isShared reports whether many rows repeat the outcome of another in their cluster, and none differs.
func isShared(y []float64, level target.Level) bool {
	const enoughRepeats = 30
	given, repeats := slices.Repeat([]float64{math.NaN()}, len(level.Values)), 0
	for row, value := range y {
		switch cluster := level.Codes[row]; {
		case math.IsNaN(value):
		case math.IsNaN(given[cluster]):
			given[cluster] = value
		case value != given[cluster]:
			return false
		default:
			repeats++
		}
	}
	return repeats >= enoughRepeats
}

// drawIntercepts draws a linear model's parameters with the effects of its clusters, which it puts in the offsets.
func (d *Drawn) drawIntercepts(ctx context.Context, predictor *models.Predictor, s sample, r *rand.Rand) (models.Parameters, error) {
	regression := mixed.Regression{Model: d.fit, Predictor: predictor, Y: s.y, Rows: s.rows}
	fit, err := mixed.FitLinear(ctx, d.intercepts, regression, d.variances, true)
	if err != nil {
		return models.Parameters{}, err
	}
	parameters, effects, err := fit.Draw(ctx, nil, r)
	d.variances = fit.Copy()
	d.offsets = make([]float64, len(s.y))
	effects.AddTo(d.offsets, frame.Sequence(0, len(s.y)))
	return parameters, err
}

// clusterWeights are those of a Bayesian bootstrap of the outermost clusters, or nil if there is to be none.
func (m *Model) clusterWeights(r *rand.Rand) []float64 {
	const fewestClusters = 8 // With fewer, one would often have most of the weight.
	for _, level := range m.set.Levels {
		if m.family != linear && len(level.Values) >= fewestClusters {
			ofCluster := make([]float64, len(level.Values))
			for k := range ofCluster {
				ofCluster[k] = r.ExpFloat64()
			}
			return frame.Gather(ofCluster, level.Codes)
		}
	}
	return nil
}
