// Package search finds the curves and interactions that a regression needs, by stepwise least squares.
//
// The main effects always stay. A term enters if its χ² is beyond what the best of so many candidates
// would reach by chance (the risk inflation criterion of Foster and George 1994), and beyond the
// Bayesian information criterion's log n.
package search

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Space is some predictors, evaluated in the rows that are searched.
type Space struct {
	predictors []*Predictor
	rows       int
	roots      []float64 // of the rows' weights, or nil
	// scores says that the weights are inverse variances, as in a generalized linear model.
	scores    bool
	mains     [][]float64
	evaluated map[Form][][]float64
	// spreads has the candidates for a spread, by the predictor that is left out, once they are needed.
	spreads map[*Predictor]*design
}

// NewSpace returns the space of some predictors, with equal weights.
func NewSpace(predictors []*Predictor, rows int) *Space {
	s := &Space{predictors: predictors, rows: rows, evaluated: map[Form][][]float64{}, spreads: map[*Predictor]*design{}}
	s.mains = [][]float64{slices.Repeat([]float64{1}, rows)}
	for _, p := range predictors {
		s.mains = slices.Concat(s.mains, s.formColumns(p.main), p.absence())
	}
	return s
}

// Weighted returns the space with weights on its rows.
func (s *Space) Weighted(weights []float64) *Space {
	weighted := *s
	weighted.spreads = map[*Predictor]*design{}
	weighted.roots = make([]float64, len(weights))
	for i, weight := range weights {
		weighted.roots[i] = math.Sqrt(weight)
	}
	return &weighted
}

// Linearized is Weighted for the working residuals of a generalized linear model, whose dispersion is
// at least 1. Estimated freely it would be near 0 under separation, and every term would pass.
func (s *Space) Linearized(information []float64) *Space {
	linearized := s.Weighted(information)
	linearized.scores = true
	return linearized
}

func (s *Space) formColumns(f Form) [][]float64 {
	if _, known := s.evaluated[f]; !known {
		s.evaluated[f] = f.columns()
	}
	return s.evaluated[f]
}

func (s *Space) termColumns(t Term) [][]float64 {
	if len(t) == 1 {
		return s.formColumns(t[0])
	}
	var products [][]float64
	for _, a := range s.formColumns(t[0]) {
		for _, b := range s.formColumns(t[1]) {
			products = append(products, floats.MulTo(make([]float64, s.rows), a, b))
		}
	}
	return products
}

// Response is what is regressed: one column or, for classes in no order, several.
type Response [][]float64

// Fit is a least-squares regression on the main effects and the terms that were found.
type Fit struct {
	Terms []Term
	// Gains has each term's χ², given the others of its round.
	Gains []float64
	// Rank is the number of coefficients in each equation.
	Rank int
	// Residuals has a column for each of the response's.
	Residuals [][]float64

	space    *Space
	response Response
	columns  [][]float64 // that are in the model
	room     int         // the columns that may yet be added
}

// Curves fits each of several responses, with the curves that it needs in at most room more columns.
func (s *Space) Curves(responses []Response, room int) []*Fit {
	var candidates []Term
	curved := 0
	for _, p := range s.predictors {
		for _, form := range p.curves {
			candidates = append(candidates, Term{form})
		}
		curved += min(len(p.curves), 3) // One predictor's curves are much alike.
	}
	fits := make([]*Fit, len(responses))
	for i, response := range responses {
		fits[i] = &Fit{space: s, response: centred(response), columns: s.mains, room: room}
	}
	s.step(fits, s.newDesign(s.mains, candidates), curved)
	return fits
}

// centred keeps a response's distance from zero from swamping its sum of squares.
func centred(response Response) Response {
	columns := make(Response, len(response))
	for k, column := range response {
		columns[k] = slices.Clone(column)
		floats.AddConst(-floats.Sum(column)/float64(len(column)), columns[k])
	}
	return columns
}

// step extends fits whose columns are the design's first, from one matrix of cross-products. The candidates
// amount to so many independent tests.
func (s *Space) step(fits []*Fit, d *design, tests int) {
	var responses [][]float64
	for _, f := range fits {
		responses = append(responses, f.response...)
	}
	shared := s.tableauOf(d, len(fits[0].columns), responses)
	rank := shared.toggle(sequence(0, len(fits[0].columns)))

	predictors := len(d.columns)
	next := predictors
	for _, f := range fits {
		own := sequence(next, len(f.response))
		next += len(own)
		selection := stepwise{
			tableau:   shared.part(slices.Concat(sequence(0, predictors), own)),
			groups:    d.groups,
			terms:     d.candidates,
			responses: sequence(predictors, len(own)),
			df:        s.rows - rank,
			room:      f.room,
			scores:    s.scores,
			penalty:   penalty(tests, s.rows),
		}
		for _, i := range selection.run() {
			chiSquare, _ := selection.chiSquare(i)
			f.Terms = append(f.Terms, d.candidates[i])
			f.Gains = append(f.Gains, chiSquare)
		}
		f.adopt(selection, d.columns)
	}
}

// penalty is the greater of the risk inflation criterion's and Schwarz's. The second keeps a few
// candidates in a large sample from being taken by chance, and then extrapolated.
func penalty(tests, rows int) float64 {
	return max(2*math.Log(float64(tests)), math.Log(float64(rows))) + 1
}

// adopt takes the columns and residuals that a selection ended with.
func (f *Fit) adopt(s stepwise, columns [][]float64) {
	f.Rank, f.room = f.space.rows-s.df, s.room
	f.columns, f.Residuals = nil, nil
	for _, column := range f.response {
		f.Residuals = append(f.Residuals, slices.Clone(column))
	}
	for j, column := range columns {
		if !s.swept[j] {
			continue
		}
		f.columns = append(f.columns, column)
		for k, response := range s.responses {
			floats.AddScaled(f.Residuals[k], -s.cells[j][response], column)
		}
	}
}

// stepwise chooses among groups of a tableau's columns.
type stepwise struct {
	*tableau
	groups    [][]int
	terms     []Term // of the groups, if they are terms
	responses []int
	df, room  int
	penalty   float64
	scores    bool
}

// chiSquare tests a group against the rest of the model, whether or not it is in.
func (s *stepwise) chiSquare(group int) (chiSquare float64, df int) {
	logRatio, rank := s.test(s.groups[group], s.responses)
	if s.scores {
		dispersion := 0.0
		for _, k := range s.responses {
			dispersion += s.cells[k][k] / float64(s.df*len(s.responses))
		}
		logRatio *= min(dispersion, 1)
	}
	if s.terms != nil {
		logRatio /= s.terms[group].designEffect()
	}
	return float64(s.df-rank) * logRatio, rank * len(s.responses)
}

// designEffect is the least of its factors', since a product varies within clusters if either does.
func (t Term) designEffect() float64 {
	least := math.Inf(1)
	for _, form := range t {
		least = min(least, form.Predictor.DesignEffect)
	}
	return max(least, 1)
}

// excess is a group's χ² less its threshold, which is 1 + penalty on one degree of freedom and has
// about the same tail probability on more.
func (s *stepwise) excess(group int) float64 {
	chiSquare, df := s.chiSquare(group)
	return chiSquare - float64(df) - s.penalty - math.Sqrt(2*float64(max(df-1, 0))*s.penalty)
}

// run adds the best group while any passes, and drops each that a later one has made needless.
func (s *stepwise) run() (chosen []int) {
	const mostSteps = 40
	for range mostSteps {
		best, bestExcess := -1, 0.0
		for i, group := range s.groups {
			if len(group) > s.room || len(group) >= s.df/2 || slices.Contains(chosen, i) {
				continue
			}
			if excess := s.excess(i) / math.Sqrt(float64(len(group))); excess > bestExcess {
				best, bestExcess = i, excess
			}
		}
		if best < 0 {
			break
		}
		s.df -= s.toggle(s.groups[best])
		s.room -= len(s.groups[best])
		chosen = append(slices.DeleteFunc(chosen, s.dropIfNeedless), best)
	}
	return chosen
}

func (s *stepwise) dropIfNeedless(group int) bool {
	if s.excess(group) > 0 {
		return false
	}
	s.df += s.toggle(s.groups[group])
	s.room += len(s.groups[group])
	return true
}

// Logs fits each response with the logs of the given predictors as well as the main effects, and then
// the curves that it still needs. Stepwise selection can miss a product, whose logs help only together.
func (s *Space) Logs(responses []Response, of []*Predictor, room int) []*Fit {
	extended := *s
	var terms []Term
	for _, p := range of {
		if log := p.logOrMain(); log.Shape == Log && len(terms) < room {
			terms = append(terms, Term{log})
			extended.mains = slices.Concat(extended.mains, s.formColumns(log))
		}
	}
	fits := extended.Curves(responses, room-len(terms))
	for _, f := range fits {
		f.Terms = slices.Concat(terms, f.Terms)
		f.Gains = slices.Concat(make([]float64, len(terms)), f.Gains)
	}
	return fits
}
