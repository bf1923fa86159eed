package report

import (
	"html"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/internal/check"
)

func TestThePageSaysWhatEachNumberIsOf(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	var school, group, x []float64
	for row := range 300 {
		school = append(school, float64(row/10))
		group = append(group, float64(1+row%2))
		x = append(x, r.Float64())
	}
	source := imputed(t, impute.Plan{M: 2, Cluster: []string{"school"}, Constraints: []string{"y < 9"}},
		arrowio.Floats("school", school), arrowio.Floats("g", group), arrowio.Floats("x", x),
		arrowio.Floats("y", incomplete(r, r.NormFloat64)))
	result, err := analysis.OfRelease(t.Context(), source, analysis.Options{},
		analysis.Request{Estimands: []string{`margins(lm(y ~ factor(g) + ns(x, 2)), g, contrast = "difference")`}},
		analysis.Request{Estimands: []string{"table(g, y > 0)"}, Where: "x > 0.5"},
		analysis.Request{Estimands: []string{"mean(y)"}, By: []string{"g"}, Where: "school == 0"})
	check.OK(t, err)
	result.ValueLabels = map[string]map[string]string{"g": {"2": "Female"}}

	page := html.UnescapeString(render(t, source, Options{Result: result}))
	for _, want := range []string{"clusters of school", "(y < 9)", "g2 vs g1", "has the knots", "g = Female", "Why no SE"} {
		if !strings.Contains(page, want) {
			t.Errorf("no %q", want)
		}
	}
	_, tests, _ := strings.Cut(page, "<h3>Tests</h3>")
	tests, _, _ = strings.Cut(tests, "</table>")
	if !strings.Contains(tests, "x > 0.5") {
		t.Errorf("the test's rows are not named in %s", tests)
	}
}
