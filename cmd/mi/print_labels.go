package main

import (
	"maps"
	"slices"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/internal/base/text"
)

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
