package impute

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/frame"
)

const autocorrelation = 0.8

// series is a panel in order of unit and wave, in which y is a stationary AR(1) with unit variance.
type series struct {
	waves       int
	id, wave, y []float64
}

func newSeries(r *rand.Rand, units, waves int) series {
	s := series{waves: waves, y: normals(r, units*waves)}
	s.id = generate(len(s.y), func(row int) float64 { return float64(row / waves) })
	s.wave = generate(len(s.y), func(row int) float64 { return float64(row % waves) })
	for row := range s.y {
		if row%waves > 0 {
			s.y[row] = autocorrelation*s.y[row-1] + math.Sqrt(1-autocorrelation*autocorrelation)*s.y[row]
		}
	}
	return s
}

// withDropout hides every answer after one that is high, more often than not.
func (s series) withDropout(r *rand.Rand) []float64 {
	y := slices.Clone(s.y)
	for row := range y {
		if row%s.waves > 0 && (math.IsNaN(y[row-1]) || y[row-1] > 0 && r.Float64() < 0.4) {
			y[row] = nan
		}
	}
	return y
}

func (s series) table(t *testing.T, y []float64, more ...*arrowio.Column) *arrowio.Table {
	t.Helper()
	return tableOf(t, append(more, arrowio.Floats("id", s.id), arrowio.Floats("wave", s.wave), arrowio.Floats("y", y))...)
}

func (s series) at(y []float64, wave int) []float64 {
	return generate(len(y)/s.waves, func(unit int) float64 { return y[unit*s.waves+wave] })
}

func panelPlan() Plan { return Plan{Cluster: []string{"id"}, Time: "wave", M: 2, Seed: 1} }

// With 2,000 units, a mean has a standard error near 0.035 and a correlation of 0.8 one near 0.012.
func TestDropoutIsDrawnForwardInAnyRowOrder(t *testing.T) {
	written := panelPlan()
	written.Variables = []Variable{{Name: "y", Predictors: "previous(y)"}}
	for name, c := range map[string]struct {
		plan  Plan
		waves int
	}{"by wave": {panelPlan(), 4}, "many waves": {panelPlan(), 14}, "written": {written, 4}} {
		r := rand.New(rand.NewPCG(1, 1))
		s := newSeries(r, 2000, c.waves)
		order := frame.Sequence(0, len(s.y))
		r.Shuffle(len(order), func(i, j int) { order[i], order[j] = order[j], order[i] })
		table, err := s.table(t, s.withDropout(r)).Take(order)
		check.OK(t, err)
		c.plan.Iterations = 1 // A run that was drawn from its own later draws would need many.
		y := make([]float64, len(order))
		for i, value := range columnOf(t, mustRun(t, table, c.plan), 1, "y").Values() {
			y[order[i]] = value
		}
		last := s.at(y, c.waves-1)
		check.Within(t, name+": mean", stat.Mean(last, nil), 0, 0.12)
		check.Within(t, name+": correlation", stat.Correlation(last, s.at(y, c.waves-2), nil), autocorrelation, 0.04)
	}
}

// Both variables are lost on leaving, and x recalls the last y. Drawn in turn, each would hold the other where it started.
func TestLeaversAreDrawnAWaveAtATime(t *testing.T) {
	r := rand.New(rand.NewPCG(9, 1))
	s := newSeries(r, 2000, 5)
	holes := s.withDropout(r)
	x := generate(len(s.y), func(row int) float64 { return s.y[max(row-1, row/5*5)] + 0.1*r.NormFloat64() })
	plan := panelPlan()
	plan.Iterations = 1
	plan.ImputeRest, plan.Variables = true, []Variable{{Name: "z", Universe: "x > 0"}}
	z := hidden(normals(r, len(x)), func(row int) bool { return x[row] <= 0 || math.IsNaN(holes[row]) })
	table := s.table(t, holes, arrowio.Floats("x", hidden(x, func(row int) bool { return math.IsNaN(holes[row]) })), arrowio.Floats("z", z))
	made := mustRun(t, table, plan)
	x, y, z := columnOf(t, made, 1, "x").Values(), columnOf(t, made, 1, "y").Values(), columnOf(t, made, 1, "z").Values()
	check.Within(t, "mean", stat.Mean(s.at(y, 4), nil), 0, 0.12)
	check.Within(t, "variance", stat.Variance(s.at(y, 4), nil), 1, 0.15)
	check.Within(t, "over time", stat.Correlation(s.at(y, 3), s.at(y, 4), nil), autocorrelation, 0.04)
	check.Within(t, "recall", stat.Correlation(s.at(y, 3), s.at(x, 4), nil), 0.995, 0.003)
	for row := range x {
		if math.IsNaN(z[row]) == (x[row] > 0) {
			t.Fatalf("row %d has z = %v with x = %v", row+1, z[row], x[row])
		}
	}
}

func TestGapsAreDrawnFromBothSides(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 1))
	s := newSeries(r, 1500, 4)
	holes := hidden(s.y, func(row int) bool { return row%4 < 3 && r.Float64() < 0.4 })
	y := columnOf(t, mustRun(t, s.table(t, holes), panelPlan()), 1, "y").Values()
	for _, pair := range [][2]int{{0, 1}, {1, 2}, {2, 3}, {0, 2}} {
		want := stat.Correlation(s.at(s.y, pair[0]), s.at(s.y, pair[1]), nil)
		check.Within(t, "correlation", stat.Correlation(s.at(y, pair[0]), s.at(y, pair[1]), nil), want, 0.04)
	}
}

func TestAPanelKeepsTheTransitionsOfCategories(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 1))
	s := newSeries(r, 800, 3)
	state := make([]float64, len(s.y))
	for row := range state {
		state[row] = float64(r.IntN(3))
		if row%3 > 0 && r.Float64() < 0.7 {
			state[row] = state[row-1]
		}
	}
	holes := arrowio.Categories("state", hidden(state, atRandom(r, 0.35)), []string{"a", "b", "c"}, false)
	drawn := columnOf(t, mustRun(t, s.table(t, s.y, holes), panelPlan()), 1, "state").Values()
	stays := generate(len(state)/3*2, func(i int) float64 {
		row := i/2*3 + i%2
		return 1 - min(math.Abs(drawn[row]-drawn[row+1]), 1)
	})
	check.Within(t, "share that stay", stat.Mean(stays, nil), 0.8, 0.05) // It would be 0.53 without the time.
}

func TestAPersonWhoMovesStaysOneUnit(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 1))
	s := newSeries(r, 200, 3)
	home := generate(len(s.y), func(row int) float64 { return float64(row/6 + 1000*(row%3/2)) }) // All move at the last wave.
	born := generate(len(s.y), func(row int) float64 { return float64(1900 + row/3%70) })
	holes := arrowio.Floats("born", hidden(born, func(row int) bool { return row%3 == 2 }))
	for _, cluster := range [][]string{{"hh", "id"}, {"id", "hh"}} {
		plan := panelPlan()
		plan.Cluster = cluster
		made := mustRun(t, s.table(t, s.y, arrowio.Floats("hh", home), holes), plan)
		if !slices.Equal(columnOf(t, made, 1, "born").Values(), born) {
			t.Errorf("under %v, the year of birth was not copied across a move", cluster)
		}
	}
}

func TestPeopleMayBeNumberedWithinHouseholds(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 1))
	s := newSeries(r, 200, 3)
	home := generate(len(s.y), func(row int) float64 { return float64(row / 6) })
	holes := s.withDropout(r)
	want := columnOf(t, mustRun(t, s.table(t, holes, arrowio.Floats("hh", home)), Plan{Cluster: []string{"hh", "id"}, Time: "wave", Seed: 1}), 1, "y")
	s.id = generate(len(s.y), func(row int) float64 { return float64(row / 3 % 2) })
	got := columnOf(t, mustRun(t, s.table(t, holes, arrowio.Floats("hh", home)), Plan{Cluster: []string{"hh", "id"}, Time: "wave", Seed: 1}), 1, "y")
	if !slices.Equal(got.Values(), want.Values()) {
		t.Error("the numbering of people changed the draws")
	}
}

func TestSynthesisOfAPanelKeepsItsAutocorrelationAndNoRealSeries(t *testing.T) {
	s := newSeries(rand.New(rand.NewPCG(6, 1)), 1000, 3)
	plan := panelPlan()
	plan.Kind, plan.Replace = release.Partial, []string{"y"}
	made := mustRun(t, s.table(t, s.y), plan)
	y := columnOf(t, made, 1, "y").Values()
	check.Within(t, "with the last wave", stat.Correlation(s.at(y, 1), s.at(y, 2), nil), autocorrelation, 0.06)
	check.Within(t, "with the real values", stat.Correlation(y, s.y, nil), 0, 0.1)
}

func TestAPanelsReleaseHasNoWorkingColumns(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 1))
	s := newSeries(r, 100, 3)
	plan := panelPlan()
	plan.Kind, plan.FirstStage, plan.R = release.Nested, []string{"x"}, 2
	made := mustRun(t, s.table(t, s.withDropout(r), arrowio.Floats("x", hidden(normals(r, 300), atRandom(r, 0.2)))), plan)
	table, err := made.Table(t.Context(), 2)
	check.OK(t, err)
	if len(table.Names()) != 6 {
		t.Errorf("the columns are %v", table.Names())
	}
	if formula := recordOf(t, made, "y").Formula; !strings.Contains(formula, "+ previous(y) + following(y) + previous(x)") {
		t.Errorf("the formula is %s", formula)
	}
}

func TestWhatAPanelRefuses(t *testing.T) {
	r := rand.New(rand.NewPCG(8, 1))
	s := newSeries(r, 50, 3)
	holes := s.withDropout(r)
	refused := func(table *arrowio.Table, change func(*Plan), parts ...string) {
		t.Helper()
		plan := panelPlan()
		change(&plan)
		_, err := Run(t.Context(), table, plan, Options{})
		check.Error(t, err, parts...)
	}
	table, asItIs := s.table(t, holes), func(*Plan) {}
	refused(table, func(p *Plan) { p.Kind, p.M = release.Mean, 0 }, "conditional means", "time")
	refused(table, func(p *Plan) { p.Constraints = []string{"y < 9"} }, `"y" is in a constraint`, "panel")
	refused(table, func(p *Plan) { p.Kind, p.Replace, p.Where = release.Partial, []string{"y"}, "wave > 0" }, "leaves out row 1")
	refused(table, func(p *Plan) { p.Time, p.Variables = "", []Variable{{Name: "y", Predictors: "previous(y)"}} }, "is for a panel")

	text, err := table.With(arrowio.Categories("wave", s.wave, []string{"after", "before", "during"}, false))
	check.OK(t, err)
	refused(text, asItIs, "no declared order")
	s.wave = slices.Clone(s.wave)
	s.wave[5] = 0
	refused(s.table(t, holes), asItIs, "rows 4 and 6")
	s.wave[5] = nan
	refused(s.table(t, holes), asItIs, "row 6", "needs a time")
}
