package sampler

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/mi/mi/models"
)

// Transform is a scale on which a variable is taken to be normal.
type Transform string

// The transforms.
const (
	NoTransform Transform = ""
	Log         Transform = "log"
	BoxCox      Transform = "box-cox"
)

// boxCox is ((y/unit)^λ − 1)/λ, or log(y/unit) at λ = 0. With no unit it is y itself.
type boxCox struct{ unit, lambda float64 }

// geometricScale takes the geometric mean as the unit, which makes the Jacobian 1
// for every λ (Box and Cox 1964).
func geometricScale(data Data) (boxCox, error) {
	sum := 0.0
	for _, row := range data.Rows {
		if !(data.Y[row] > 0) {
			return boxCox{}, fmt.Errorf("row %d is %v, and a transform needs values above zero; use the family two-part or pmm", row+1, data.Y[row])
		}
		sum += math.Log(data.Y[row])
	}
	return boxCox{unit: math.Exp(sum / float64(len(data.Rows)))}, nil
}

// forward takes anything below zero as zero, so that it can be a bound.
func (s boxCox) forward(y float64) float64 {
	if s.unit == 0 {
		return y
	}
	log := math.Log(max(y, 0) / s.unit)
	if s.lambda == 0 {
		return log
	}
	return math.Expm1(s.lambda*log) / s.lambda
}

func (s boxCox) backward(z float64) float64 {
	switch {
	case s.unit == 0:
		return z
	case s.lambda == 0:
		return s.unit * math.Exp(z)
	}
	return s.unit * math.Exp(math.Log1p(s.lambda*z)/s.lambda)
}

// λ stays in [0, largestLambda]. Below 0 the draws would have no finite mean.
const largestLambda = 2

// lambdaPosterior is a normal approximation to RSS(λ)^(−(n − p)/2), within that range.
type lambdaPosterior struct {
	data       Data
	scale      boxCox
	options    Options
	centre, sd float64
	mode       float64 // the centre, or the nearest end of the range
}

func (p *lambdaPosterior) fitAt(ctx context.Context, lambda float64) (*models.Model, error) {
	return regress(ctx, models.Normal, p.data.recoded(boxCox{p.scale.unit, lambda}.forward), p.options, nil)
}

// estimateLambda is Newton's method on finite differences.
func estimateLambda(ctx context.Context, data Data, scale boxCox, options Options) (*lambdaPosterior, error) {
	const step, mostSteps, leastCurvature = 0.02, 30, 0.1
	p := &lambdaPosterior{data: data, scale: scale, options: options, mode: 0.5}
	if options.Previous.Transform == BoxCox {
		p.mode = options.Previous.Lambda
	}
	for range mostSteps {
		var height [3]float64
		for i := range height {
			model, err := p.fitAt(ctx, p.mode+float64(i-1)*step)
			if err != nil {
				return nil, err
			}
			height[i] = -float64(model.Rows-len(model.Terms)) / 2 * math.Log(model.Dispersion+math.SmallestNonzeroFloat64)
		}
		curvature := max((2*height[1]-height[0]-height[2])/(step*step), leastCurvature)
		p.centre, p.sd = p.mode+(height[2]-height[0])/(2*step)/curvature, 1/math.Sqrt(curvature)
		// Away from the mode the curve flattens, and a whole step would overshoot.
		next := min(max(p.centre, p.mode-0.3, 0), p.mode+0.3, largestLambda)
		settled := math.Abs(next-p.mode) < min(p.sd/4, step)
		if p.mode = next; settled {
			break
		}
	}
	return p, nil
}

// draw draws λ, and returns the fit on its scale.
func (p *lambdaPosterior) draw(ctx context.Context, r *rand.Rand) (*models.Model, boxCox, error) {
	lambda := max(p.centre+p.sd*truncatedNormal(-p.centre/p.sd, (largestLambda-p.centre)/p.sd, r), 0)
	model, err := p.fitAt(ctx, lambda)
	return model, boxCox{p.scale.unit, lambda}, err
}
