package edits

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

func systemOf(t *testing.T, columns []*arrowio.Column, sources ...string) *System {
	t.Helper()
	var rules []*formula.Expr
	for _, source := range sources {
		rule, err := formula.Parse(source)
		check.OK(t, err)
		rules = append(rules, rule)
	}
	s, err := Compile(rules, columns, nil)
	check.OK(t, err)
	return s
}

func randomRule(r *rand.Rand, depth int) string {
	switch choice := r.IntN(7); {
	case depth > 0 && choice < 3:
		form := []string{"(%s | %s)", "(%s & %s)", "!(%s & %s)"}[choice]
		return fmt.Sprintf(form, randomRule(r, depth-1), randomRule(r, depth-1))
	case choice == 3:
		return []string{`g == "p"`, `g != "q"`, `g %in% c("p", "r")`, "a %in% c(0, 3)"}[r.IntN(4)]
	}
	operator := []string{"==", "!=", "<", "<=", ">", ">="}[r.IntN(6)]
	return fmt.Sprintf("%d * a + %d * b %s c * %d + %d", r.IntN(5)-2, r.IntN(5)-2, operator, r.IntN(3), r.IntN(5))
}

// Random rules on a small grid are checked against the evaluation of every point of it.
func TestAgainstEnumeration(t *testing.T) {
	const side, points = 4, 4 * 4 * 4 * 3
	digit := func(j int) []float64 {
		values := make([]float64, points)
		for i := range values {
			values[i] = float64(i >> (2 * j) % side)
		}
		return values
	}
	columns := []*arrowio.Column{
		arrowio.Integers("a", digit(0)), arrowio.Integers("b", digit(1)), arrowio.Integers("c", digit(2)),
		arrowio.Categories("g", digit(3), []string{"p", "q", "r"}, false),
	}
	grid, err := arrowio.NewTable(columns...)
	check.OK(t, err)
	r := rand.New(rand.NewPCG(1, 2))
	propose := func(float64, float64) (float64, bool) { return float64(r.IntN(3)), r.IntN(20) > 0 }
	completed, refused := 0, 0
	for range 2000 {
		s := systemOf(t, columns, randomRule(r, 2), randomRule(r, 1), randomRule(r, 0))
		row := Row{Lower: make([]float64, 4), Upper: []float64{3, 3, 3, 2}}
		origin := r.IntN(points)
		for _, column := range columns {
			row.Values, row.Open = append(row.Values, column.Values()[origin]), append(row.Open, r.IntN(3) > 0)
		}
		allowed := allowedPoints(t, s, grid, columns, row)
		if conflict, _ := s.Conflict(row); (conflict == nil) != (len(allowed) > 0) {
			t.Fatalf("%v in %v: conflict %v, but %d points are allowed", s.Rules, row, conflict, len(allowed))
		} else if conflict != nil {
			refused++
			continue
		}
		point := 0
		for j, open := range row.Open {
			if open {
				row.Values[j], _ = s.Draw(row, j, propose)
			}
			point += int(row.Values[j]) << (2 * j)
		}
		if !slices.Contains(allowed, point) || len(s.Unmet(row)) > 0 {
			t.Fatalf("%v: drew %v", s.Rules, row)
		}
		completed++
	}
	if completed < 200 || refused < 200 {
		t.Errorf("%d rows were completed and %d refused, too few to test both", completed, refused)
	}
}

// allowedPoints lists those that agree with a row's observed cells, and meet every rule that is not waived.
// It also checks that no such point could have met a waived rule.
func allowedPoints(t *testing.T, s *System, grid *arrowio.Table, columns []*arrowio.Column, row Row) (allowed []int) {
	for point := range grid.Rows() {
		agrees := true
		for j, column := range columns {
			agrees = agrees && (row.Open[j] || column.Values()[point] == row.Values[j])
		}
		if agrees {
			allowed = append(allowed, point)
		}
	}
	agreeing := slices.Clone(allowed)
	for i, rule := range s.Rules {
		holds, err := frame.EvalCondition(grid, rule)
		check.OK(t, err)
		if !slices.Contains(s.Broken(row), i) {
			allowed = slices.DeleteFunc(allowed, func(point int) bool { return holds[point] != 1 })
		} else if slices.ContainsFunc(agreeing, func(point int) bool { return holds[point] == 1 }) {
			t.Fatalf("%s was waived in %v", rule, row)
		}
	}
	return allowed
}

func TestDecimalsAndCellsThatDoNotApply(t *testing.T) {
	cents := []float64{0.1, 0.25, 19.99}
	s := systemOf(t, []*arrowio.Column{arrowio.Floats("a", cents), arrowio.Floats("b", cents), arrowio.Floats("c", cents)}, "a + b == c")
	none := []float64{math.Inf(1)}
	row := Row{Values: []float64{0, 0.1, 0.3}, Open: []bool{true, false, false}, Lower: make([]float64, 3), Upper: slices.Repeat(none, 3)}
	if value, _ := s.Draw(row, 0, nil); value != 0.2 {
		t.Errorf("0.3 − 0.1 was deduced as %v", value)
	}
	row.Values[0] = 0.21
	if len(s.Unmet(row)) != 1 {
		t.Error("a cent too many went unnoticed")
	}
	row.Values[1] = math.NaN()
	if len(s.Unmet(row)) != 0 {
		t.Error("a rule was applied to a cell that does not apply")
	}
}
