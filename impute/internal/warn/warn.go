// Package warn collects the warnings of a release.
package warn

import (
	"fmt"
	"slices"

	"github.com/mi/mi/impute/release"
)

// List is warnings in the order in which they arose.
type List []release.Warning

// Add appends a warning, unless the variable already has one with that code.
func (l *List) Add(code, variable, format string, args ...any) {
	if slices.ContainsFunc(*l, func(w release.Warning) bool { return w.Code == code && w.Variable == variable }) {
		return
	}
	*l = append(*l, release.Warning{Code: code, Variable: variable, Message: fmt.Sprintf(format, args...)})
}

// Without returns a copy that lacks the warnings with these codes.
func (l List) Without(codes ...string) List {
	return slices.DeleteFunc(slices.Clone(l), func(w release.Warning) bool { return slices.Contains(codes, w.Code) })
}
