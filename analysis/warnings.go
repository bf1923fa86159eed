package analysis

import (
	"fmt"
	"slices"

	"github.com/mi/mi/impute/release"
)

// warnings is a list in which none appears twice.
type warnings []release.Warning

func (w *warnings) add(code, format string, args ...any) {
	w.merge(release.Warning{Code: code, Message: fmt.Sprintf(format, args...)})
}

func (w *warnings) merge(others ...release.Warning) {
	for _, warning := range others {
		if !slices.Contains(*w, warning) {
			*w = append(*w, warning)
		}
	}
}

func (r *Result) addWarnings(others warnings) { (*warnings)(&r.Warnings).merge(others...) }
