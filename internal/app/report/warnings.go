package report

import (
	"fmt"
	"slices"

	"github.com/mi/mi/impute/release"
)

// advice is for the warnings whose messages only say what happened.
var advice = map[string]string{
	"also-replaced":    "Nothing needs doing: kept as they were, they would give the replaced values away.",
	"constant":         "If other values are possible, leave the variable out with --exclude.",
	"design-override":  "Make the release again under the design that the analysis needs.",
	"lower-bound":      "Report the standard errors as lower bounds, or ask the producer for multiple imputations.",
	"nothing-observed": "Check that the columns were read as intended, with mi describe.",
	"one-stage":        "Leave -r out, and raise m for more files.",
	"rule-override":    "Drop the override, unless it is for a comparison.",
	"unmatched-rows":   "Check the id columns, and that both files cover the same units.",
	"unused-column":    "Nothing needs doing, unless an analysis uses one of them.",
}

func (b *builder) warnings() section {
	all := slices.Concat(b.manifest.Warnings, b.Warnings)
	if b.Result != nil {
		all = append(all, b.Result.Warnings...)
	}
	var blocks []block
	seen := map[release.Warning]bool{}
	for _, w := range all {
		at := slices.IndexFunc(blocks, func(other block) bool { return other.Heading == w.Code })
		if at < 0 {
			at, blocks = len(blocks), append(blocks, block{Heading: w.Code, Text: advice[w.Code]})
		}
		if !seen[w] {
			seen[w], blocks[at].Items = true, append(blocks[at].Items, w.Message)
		}
	}
	const mostShown = 3
	for i, group := range blocks {
		if len(group.Items) > mostShown+1 {
			blocks[i].Items, blocks[i].Folded = group.Items[:mostShown], group.Items[mostShown:]
		}
	}
	if len(blocks) == 0 {
		return section{"warnings", "Warnings", []block{{Text: "There are none."}}}
	}
	return section{"warnings", fmt.Sprintf("Warnings (%d)", len(seen)), blocks}
}
