package job

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/pelletier/go-toml/v2"

	"github.com/mi/mi/fault"
)

func TestASettingIsWordedAsItsKey(t *testing.T) {
	for setting, want := range map[fault.Setting]string{
		fault.Set("kind", "multiple"):         `kind = "multiple"`,
		fault.Set("m", "20"):                  `m = 20`,
		fault.Set("force", ""):                `force = true`,
		fault.Set("lonely_psu", "adjust"):     `design.lonely_psu = "adjust"`,
		fault.Set("decimal", ","):             `reading.decimal = ","`,
		fault.Set("exclude", "a,b"):           `exclude = ["a", "b"]`,
		fault.Set("replicate_scale", "0.5"):   `design.replicate_scale = [0.5]`,
		fault.Set("family", "net pay=normal"): `variables."net pay".family = "normal"`,
		fault.Set("family", "cart"):           `variables.NAME.family = "cart"`,
		fault.Set("model", "'y ~ x + z'"):     `variables.y.predictors = "x + z"`,
		fault.Set("bounds", "[0, inf]"):       `variables.NAME.bounds = [0, inf]`,
		fault.Set("psu", ""):                  `the key design.psu`,
		fault.Set("test", ""):                 `the key analysis.tests`,
		fault.Set("by", ""):                   `the key analysis.by`,
		fault.Set("where", ""):                `the key where`,
		fault.Set("variables", ""):            `the table variables`,
		fault.Set("only", "1"):                ``,
	} {
		got := Word(setting, nil)
		if got != want {
			t.Errorf("%v: got %s, want %s", setting, got, want)
		}
		if strings.Contains(got, " = ") {
			if err := toml.NewDecoder(strings.NewReader(got)).DisallowUnknownFields().Decode(new(file)); err != nil {
				t.Errorf("a job file cannot have %s: %v", got, err)
			}
		}
	}
	failed := fmt.Errorf("wrapped: %w", inAnalysis(errors.New("no rows")))
	if got := Word(fault.Set("where", ""), failed); got != "the key analysis.where" {
		t.Errorf("in an analysis, got %s", got)
	}
}
