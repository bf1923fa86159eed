package analysis_test

import (
	"reflect"
	"testing"

	"github.com/mi/mi/combine"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/check"
)

// Every release that mi has ever written must still open. The samples in
// testdata/releases are never regenerated.

func frozen(t *testing.T, name string) *release.Release {
	t.Helper()
	source, err := release.Open(check.Testdata("releases/" + name))
	check.OK(t, err)
	return source
}

func TestFrozenMeanRelease(t *testing.T) {
	source := frozen(t, "v1-mean")
	for _, row := range check.Reference(t, "conditional_mean.csv") {
		if reflect.DeepEqual(designOf(row.Text("design")), source.Manifest.Design) {
			got := analyze(t, source, request(row.Text("estimand"))).Estimates[0]
			checkParts(t, got, row.Number("estimate"), row.Number("within"), row.Number("c1"), row.Number("c2"), 1e-8)
		}
	}
	if !reflect.DeepEqual(source.Manifest.Design, designOf("wt/stratum/psu/psus")) {
		t.Errorf("the design is %+v", source.Manifest.Design)
	}
}

func TestFrozenReleases(t *testing.T) {
	kinds := map[release.Kind]bool{release.Mean: true}
	for _, row := range check.Reference(t, "frozen.csv") {
		name := row.Text("release")
		_, err := release.Verify(t.Context(), check.Testdata("releases/"+name), 0)
		check.OK(t, err)
		result := analyze(t, frozen(t, name), request(row.Text("estimand")))
		check.Near(t, name+": estimate", result.Estimates[0].Estimate, row.Number("estimate"), 1e-10)
		check.Near(t, name+": SE", result.Estimates[0].SE(), row.Number("se"), 1e-10)
		if kinds[result.Kind] = true; result.Rule != combine.Rule(row.Text("rule")) {
			t.Errorf("%s: the rule is %s", name, result.Rule)
		}
	}
	if len(kinds) != len(release.Kinds()) {
		t.Errorf("only %v have samples", kinds)
	}
}
