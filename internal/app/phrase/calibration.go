package phrase

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mi/mi/analysis/survey"
)

// calibration names the method, the margins and any bounds.
func calibration(design survey.Spec) string {
	var margins []string
	for _, t := range design.Totals {
		if !slices.Contains(margins, t.Variable) {
			margins = append(margins, t.Variable)
		}
	}
	text := "calibrated to "
	if design.CalibrateMethod == survey.CalibrateRaking {
		text = "raked to "
	}
	text += strings.Join(margins, " + ")
	if bounds := design.CalibrateBounds; len(bounds) == 2 {
		text += fmt.Sprintf(" by factors of %v to %v", bounds[0], bounds[1])
	}
	return text
}
