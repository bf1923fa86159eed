package report

import (
	"context"
	"fmt"
	"html"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/sampler"
)

func render(t *testing.T, source *release.Release, options Options) string {
	t.Helper()
	page, err := New(t.Context(), source, options)
	check.OK(t, err)
	var b strings.Builder
	check.OK(t, page.Write(&b))
	return b.String()
}

func imputed(t *testing.T, plan impute.Plan, columns ...*arrowio.Column) *release.Release {
	t.Helper()
	table, err := arrowio.NewTable(columns...)
	check.OK(t, err)
	made, err := impute.Run(t.Context(), table, plan, impute.Options{})
	check.OK(t, err)
	dir := filepath.Join(t.TempDir(), "release")
	check.OK(t, made.Write(t.Context(), dir, release.WriteOptions{}))
	source, err := release.Open(dir)
	check.OK(t, err)
	return source
}

func incomplete(r *rand.Rand, draw func() float64) []float64 {
	values := make([]float64, 300)
	for i := range values {
		if values[i] = draw(); r.IntN(5) == 0 {
			values[i] = math.NaN()
		}
	}
	return values
}

const markup = `"></svg></title><img id=injected src=x><script>document.title=1</script>`

func pageOfMarkup(t *testing.T) string {
	t.Helper()
	r := rand.New(rand.NewPCG(1, 1))
	source := imputed(t, impute.Plan{M: 2}, arrowio.Floats(markup, incomplete(r, r.NormFloat64)),
		arrowio.Categories("<i>", incomplete(r, func() float64 { return float64(r.IntN(3)) }), []string{"<img>", "&lt;", markup}, false))
	result, err := analysis.OfRelease(t.Context(), source, analysis.Options{}, analysis.Request{Estimands: []string{"mean(" + formula.Quote(markup) + ")"}, By: []string{"<i>"}})
	check.OK(t, err)
	return render(t, source, Options{Name: markup, Result: result, Warnings: []release.Warning{{Code: markup, Message: markup}}})
}

var foreign = regexp.MustCompile(`<(img|script|i|link|iframe|image)\b|https?:`)

func TestNamesStayTextAndNothingIsFetched(t *testing.T) {
	page := pageOfMarkup(t)
	if found := foreign.FindString(page); found != "" || !strings.Contains(html.UnescapeString(page), "<h3>"+markup+"</h3>") {
		t.Errorf("found %q, or the name is lost", found)
	}
}

func TestABrowserSeesTheSamePage(t *testing.T) {
	browser, err := exec.LookPath("chromium")
	if err != nil {
		t.Skip("chromium is not installed")
	}
	page, dir := pageOfMarkup(t), t.TempDir()
	check.OK(t, os.WriteFile(filepath.Join(dir, "page.html"), []byte(page), 0o600))
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	dom, err := exec.CommandContext(ctx, browser, "--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking",
		"--user-data-dir="+dir, "--dump-dom", filepath.Join(dir, "page.html")).Output()
	check.OK(t, err)
	for _, tag := range []string{"<svg", "<path", "<section", "<td"} {
		if got, want := strings.Count(string(dom), tag), strings.Count(page, tag); got != want || want == 0 {
			t.Errorf("%d of %d %s", got, want, tag)
		}
	}
	if found := foreign.Find(dom); found != nil {
		t.Errorf("found %s", found)
	}
}

// Nothing on the page grows with the rows. These chains are as many and as long as are ever drawn.
func TestTwoHundredVariablesStayUnderFiveMegabytes(t *testing.T) {
	check.Long(t)
	const variables = 200
	r, plan := rand.New(rand.NewPCG(1, 1)), impute.Plan{M: 6, Iterations: 30}
	name := func(i int) string { return fmt.Sprint("a_questionnaire_item_number_", i%variables) }
	var columns []*arrowio.Column
	for i := range variables {
		columns = append(columns, arrowio.Floats(name(i), incomplete(r, r.NormFloat64)))
		plan.Variables = append(plan.Variables, impute.Variable{Name: name(i), Predictors: name(i + 1)})
	}
	page := render(t, imputed(t, plan, columns...), Options{})
	if t.Log(len(page), "bytes"); len(page) > 5_000_000 || strings.Count(page, "<svg") < 4*variables {
		t.Errorf("%d bytes and %d charts", len(page), strings.Count(page, "<svg"))
	}
}

func TestEveryKindHasAReport(t *testing.T) {
	dirs, err := filepath.Glob(check.Testdata("releases/v*"))
	check.OK(t, err)
	for _, dir := range dirs {
		source, err := release.Open(dir)
		check.OK(t, err)
		page := render(t, source, Options{Threads: 1})
		if page != render(t, source, Options{Threads: 4}) {
			t.Errorf("%s: the page depends on the threads", dir)
		}
		for _, want := range []string{"Rule: " + string(analysis.RuleFor(source.Manifest)), "Where the variance comes from", `class="card"`} {
			if !strings.Contains(page, want) {
				t.Errorf("%s: no %q", dir, want)
			}
		}
		if found := regexp.MustCompile(`NaN|%!|could not be|For the producer`).FindString(page); found != "" {
			t.Errorf("%s: found %q", dir, found)
		}
	}
}

func TestEveryFamilyHasWords(t *testing.T) {
	for _, family := range sampler.Families(nil) {
		if family.Traits().Words == "" {
			t.Error(family)
		}
	}
}
