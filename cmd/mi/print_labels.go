package main

import (
	"cmp"
	"maps"
	"slices"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/internal/base/text"
	"github.com/mi/mi/internal/frame"
)

// labelled returns a copy of a result for people to read, with labels in place of values and terms.
func labelled(result *analysis.Result) *analysis.Result {
	shown := *result
	shown.Estimates = slices.Clone(result.Estimates)
	shown.Tests = slices.Clone(result.Tests)
	shown.Covariances = slices.Clone(result.Covariances)
	for i, e := range result.Estimates {
		shown.Estimates[i].By = labelledDomain(result, e.By)
		shown.Estimates[i].Term = cmp.Or(e.TermLabel, e.Term)
	}
	for i, t := range result.Tests {
		shown.Tests[i].By = labelledDomain(result, t.By)
	}
	for i, c := range result.Covariances {
		shown.Covariances[i].By = labelledDomain(result, c.By)
	}
	return &shown
}

func labelledDomain(result *analysis.Result, domain analysis.Domain) (shown analysis.Domain) {
	for _, group := range domain {
		shown = append(shown, analysis.Group{
			Column: frame.ShortName(group.Column, result.VariableLabels[group.Column]),
			Value:  cmp.Or(result.ValueLabels[group.Column][group.Value], group.Value),
		})
	}
	return shown
}

// legend ties each variable's label to its name, and has room for a long one.
func legend(labels map[string]string) (lines []string) {
	for _, name := range slices.Sorted(maps.Keys(labels)) {
		lines = append(lines, name+": "+labels[name])
	}
	return lines
}

// withLabelColumns adds to the records of a result's CSV, which has its estimates and then its tests.
// The columns come last, and only if the file has labels, so that the others keep their places.
func withLabelColumns(records [][]string, result *analysis.Result) [][]string {
	var domains []analysis.Domain
	terms := make([]string, len(records)-1)
	for i, e := range result.Estimates {
		domains = append(domains, e.By)
		terms[i] = e.TermLabel
	}
	for _, t := range result.Tests {
		domains = append(domains, t.By)
	}
	add := func(title string, cells []string) {
		if slices.Max(append(cells, "")) == "" {
			return
		}
		for slices.Contains(records[0], title) {
			title = "by_" + title
		}
		for i, cell := range append([]string{title}, cells...) {
			records[i] = append(records[i], text.Guard(cell))
		}
	}
	add("term_label", terms)
	for _, name := range slices.Sorted(maps.Keys(result.ValueLabels)) {
		cells := make([]string, len(records)-1)
		for i, domain := range domains {
			if at := slices.IndexFunc(domain, func(g analysis.Group) bool { return g.Column == name }); at >= 0 {
				cells[i] = result.ValueLabels[name][domain[at].Value]
			}
		}
		add(name+"_label", cells)
	}
	return records
}
