package survival

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// The reasons why data give no Cox model, besides a [MonotoneError].
var (
	ErrNoEvents    = errors.New("no row with weight has the event")
	ErrNoVariation = errors.New("no predictor varies among the rows at risk")
)

// MonotoneError says that the partial likelihood has no maximum: it rises for ever along some direction.
type MonotoneError struct {
	Columns []int // whose coefficients were running off
}

func (*MonotoneError) Error() string { return "the partial likelihood has no maximum" }

// Cox is a fitted proportional hazards model, h(t | x) = h₀(t)·exp((x − Centres)'β) (Cox 1972).
type Cox struct {
	// Columns has the positions of the predictors that were kept. The earlier ones determine each of the others.
	Columns []int
	// Coefficients and Centres are for those.
	Coefficients, Centres []float64

	followUp   *FollowUp
	likelihood *partial // at the maximum
	factor     cholesky // of the information there
}

// Cox maximizes the partial likelihood. It takes the predictors by column, with no intercept, and a weight for each row.
func (f *FollowUp) Cox(ctx context.Context, columns [][]float64, weights []float64) (*Cox, error) {
	sorted := f.inOrder(weights)
	if f.eventWeight(sorted) <= 0 {
		return nil, ErrNoEvents
	}
	c := &Cox{followUp: f}
	c.setPredictors(columns, sorted)
	_, c.Columns = factorize(c.likelihood.information, c.likelihood.roundingFloors(aliasing))
	if len(c.Columns) == 0 {
		return nil, ErrNoVariation
	}
	if len(c.Columns) < len(columns) {
		kept := make([][]float64, len(c.Columns))
		for a, j := range c.Columns {
			kept[a] = columns[j]
		}
		c.setPredictors(kept, sorted)
	}
	if err := c.maximize(ctx); err != nil {
		return nil, err
	}
	return c, nil
}

// Refit fits the same columns under other weights, starting from this fit. It may be called from several goroutines.
func (c *Cox) Refit(ctx context.Context, weights []float64) (*Cox, error) {
	f, other := c.followUp, *c
	sorted := f.inOrder(weights)
	if f.eventWeight(sorted) <= 0 {
		return nil, ErrNoEvents
	}
	other.Coefficients = slices.Clone(c.Coefficients)
	other.likelihood = newPartial(f, c.likelihood.x, len(c.Columns), sorted)
	other.likelihood.evaluate(other.Coefficients)
	if err := other.maximize(ctx); err != nil {
		return nil, err
	}
	return &other, nil
}

func (f *FollowUp) eventWeight(sorted []float64) (total float64) {
	for _, at := range f.events {
		total += floats.Sum(sorted[at.first:at.censored])
	}
	return total
}

// setPredictors evaluates the likelihood of these columns at zero.
func (c *Cox) setPredictors(columns [][]float64, weights []float64) {
	c.centre(columns, weights)
	c.Coefficients = make([]float64, len(columns))
	c.likelihood.evaluate(c.Coefficients)
}

// centre sets up the likelihood of the centred columns, which keeps the information's digits.
func (c *Cox) centre(columns [][]float64, weights []float64) {
	f, p := c.followUp, len(columns)
	x := make([]float64, len(weights)*p)
	c.Centres = make([]float64, p)
	atRisk := f.events[0].first
	for a, column := range columns {
		sorted := f.inOrder(column)
		c.Centres[a] = floats.Dot(sorted[atRisk:], weights[atRisk:]) / floats.Sum(weights[atRisk:])
		for i, value := range sorted {
			x[i*p+a] = value - c.Centres[a]
		}
	}
	c.likelihood = newPartial(f, x, p, weights)
}

// These are the shares of a column's sum of squares below which its pivot counts as none: at the start, and on the way.
const (
	aliasing = 1e-10
	rounding = 1e-13
)

func (l *partial) roundingFloors(share float64) []float64 {
	return floats.ScaleTo(make([]float64, l.p), share, l.squares)
}

// maximize is Newton's method, from coefficients at which the likelihood has been evaluated.
//
// A monotone likelihood levels off, so a small gain proves nothing. Steps are measured by the information at the
// start, in standard deviations of η. They shrink fast towards a maximum, and keep their length if there is none,
// while the information in their direction vanishes.
func (c *Cox) maximize(ctx context.Context) error {
	const mostSteps, shortStep, vanished = 60, 1e-7, 1e-10
	l := c.likelihood
	start, kept := factorize(l.information, l.roundingFloors(aliasing))
	if len(kept) < l.p {
		return ErrNoVariation
	}
	eventWeight := c.followUp.eventWeight(l.weights)
	spreads := slices.Clone(l.squares)
	step := make([]float64, l.p)
	c.factor = start
	for range mostSteps {
		if err := ctx.Err(); err != nil {
			return err
		}
		copy(step, l.score)
		c.factor.solve(step)
		length := math.Sqrt(start.squaredLength(step) / eventWeight)
		if !c.climb(step) {
			break
		}
		floors := l.roundingFloors(rounding)
		for a, row := range start {
			floors[a] = max(floors[a], vanished*row[a]*row[a])
		}
		c.factor, kept = factorize(l.information, floors)
		if len(kept) < l.p {
			break
		}
		if length < shortStep {
			return nil
		}
	}
	return c.monotoneAlong(step, spreads)
}

// climb takes as much of a step as does not lower the likelihood, and reports whether any did. A long step is cut
// first, since it could overshoot to where the likelihood is higher but too flat to return from.
func (c *Cox) climb(step []float64) bool {
	const mostHalvings, longest, slack = 30, 5, 1e-11
	l := c.likelihood
	from := slices.Clone(c.Coefficients)
	least := l.logLikelihood - slack*(math.Abs(l.logLikelihood)+c.followUp.eventWeight(l.weights))
	share := min(1, (longest+l.reach(from))/l.reach(step))
	for range mostHalvings {
		floats.AddScaledTo(c.Coefficients, from, share, step)
		l.evaluate(c.Coefficients)
		if l.logLikelihood >= least && !math.IsInf(l.logLikelihood, 0) {
			return true
		}
		share /= 2
	}
	return false
}

// reach returns the largest |x'b| of any row.
func (l *partial) reach(b []float64) (largest float64) {
	for i := range l.weights {
		largest = max(largest, math.Abs(floats.Dot(l.row(i), b)))
	}
	return largest
}

// monotoneAlong names the columns that make up much of the last step, given their sums of squares.
func (c *Cox) monotoneAlong(step, squares []float64) error {
	sizes := make([]float64, len(step))
	for a := range sizes {
		sizes[a] = math.Abs(step[a]) * math.Sqrt(squares[a])
	}
	err := new(MonotoneError)
	for a, size := range sizes {
		if !(size < floats.Max(sizes)/100) {
			err.Columns = append(err.Columns, c.Columns[a])
		}
	}
	return err
}

// Covariance returns the inverse of the information. It holds for independent rows with weights of 1.
func (c *Cox) Covariance() [][]float64 {
	covariance := make([][]float64, len(c.Columns))
	for a := range covariance {
		covariance[a] = make([]float64, len(c.Columns))
		covariance[a][a] = 1
		c.factor.solve(covariance[a])
	}
	return covariance
}

// Influence returns wᵢ·∂β̂/∂wᵢ by coefficient and row: the inverse information times the weighted score residual.
func (c *Cox) Influence() [][]float64 {
	order, covariance := c.followUp.order, c.Covariance()
	influence := make([][]float64, len(c.Columns))
	for a := range influence {
		influence[a] = make([]float64, len(order))
	}
	c.likelihood.eachScoreResidual(func(i int, residual []float64) {
		for a, row := range covariance {
			influence[a][order[i]] = c.likelihood.weights[i] * floats.Dot(row, residual)
		}
	})
	return influence
}

// BaselineHazard returns the cumulative hazard H₀ at each row's own time, for predictors at their Centres and any
// coefficients, such as a draw from their posterior. It is Breslow's estimate, with Efron's steps at ties.
func (c *Cox) BaselineHazard(coefficients []float64) []float64 {
	f := c.followUp
	l := newPartial(f, c.likelihood.x, len(c.Columns), c.likelihood.weights)
	l.predict(coefficients)
	l.sumRiskSets()
	hazards := make([]float64, len(f.order))
	hazard := 0.0
	for j, at := range f.events {
		hazard += l.sets[j].first[0] * math.Exp(-l.sets[j].shift)
		for _, row := range f.order[at.first:at.next] {
			hazards[row] = hazard
		}
	}
	return hazards
}
