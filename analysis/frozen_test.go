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

func TestFrozenMultipleRelease(t *testing.T) {
	result := analyze(t, frozen(t, "v1-multiple"), request("mean(income)"))
	check.Near(t, "estimate", result.Estimates[0].Estimate, 56.641062759601034, 1e-12)
	check.Near(t, "SE", result.Estimates[0].SE(), 1.2221521304457554, 1e-12)
	if result.Rule != combine.RuleBarnardRubin {
		t.Errorf("the rule is %s", result.Rule)
	}
}
