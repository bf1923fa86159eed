package phrase

import (
	"cmp"
	"maps"
	"slices"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/internal/frame"
)

// Labelled returns a copy of a result for people to read, with labels in place of values and terms.
func Labelled(result *analysis.Result) *analysis.Result {
	shown := *result
	shown.Estimates = slices.Clone(result.Estimates)
	shown.Tests = slices.Clone(result.Tests)
	shown.Covariances = slices.Clone(result.Covariances)
	for i, e := range result.Estimates {
		shown.Estimates[i].By = LabelledDomain(result, e.By)
		shown.Estimates[i].Term = cmp.Or(e.TermLabel, e.Term)
	}
	for i, t := range result.Tests {
		shown.Tests[i].By = LabelledDomain(result, t.By)
	}
	for i, c := range result.Covariances {
		shown.Covariances[i].By = LabelledDomain(result, c.By)
	}
	return &shown
}

// LabelledDomain puts a result's labels in place of a domain's names and values.
func LabelledDomain(result *analysis.Result, domain analysis.Domain) (shown analysis.Domain) {
	for _, group := range domain {
		shown = append(shown, analysis.Group{
			Column: frame.ShortName(group.Column, result.VariableLabels[group.Column]),
			Value:  cmp.Or(result.ValueLabels[group.Column][group.Value], group.Value),
		})
	}
	return shown
}

// Legend ties each variable's label to its name, and has room for a long one.
func Legend(labels map[string]string) (lines []string) {
	for _, name := range slices.Sorted(maps.Keys(labels)) {
		lines = append(lines, name+": "+labels[name])
	}
	return lines
}
