package main

import (
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/app/diagnose"
	"github.com/mi/mi/internal/app/phrase"
	"github.com/mi/mi/internal/base/text"
	"github.com/mi/mi/internal/formula"
)

func (c *console) printRelease(dir string, manifest release.Manifest, format outputFormat) error {
	defer c.warn(manifest.Warnings)
	return c.print(releaseResult{dir, manifest}, format)
}

type releaseResult struct {
	dir      string
	manifest release.Manifest
}

func (r releaseResult) printJSON(w io.Writer) error { return printJSON(w, r.manifest) }

func (r releaseResult) records() [][]string {
	records := [][]string{{"variable", "family", "formula", "observed", "imputed"}}
	for _, v := range r.manifest.Variables {
		records = append(records, []string{text.Guard(v.Name), v.Family, text.Guard(diagnose.WholeFormula(v) + v.Derive), strconv.Itoa(v.Observed), strconv.Itoa(v.Imputed)})
	}
	return records
}

func (r releaseResult) text() string {
	if len(r.manifest.Variables) == 0 {
		return describeRelease(r.dir, r.manifest)
	}
	g := &grid{textColumns: 2, textLast: true}
	g.add("variable", "family", "observed", "imputed", "R-hat", "predictors")
	for _, v := range r.manifest.Variables {
		rHat, predictors := "", strings.TrimPrefix(diagnose.WholeFormula(v), formula.Quote(v.Name)+" ~ ")+v.Derive
		if v.RHat != nil {
			rHat = phrase.Fixed(*v.RHat, 2)
		}
		g.add(v.Name, v.Family, strconv.Itoa(v.Observed), strconv.Itoa(v.Imputed), rHat, shortened(predictors, 42))
	}
	return g.String() + "\n" + describeRelease(r.dir, r.manifest)
}

func describeRelease(dir string, manifest release.Manifest) string {
	wrote := fmt.Sprintf("Wrote %s: %s\n", dir, phrase.Release(manifest))
	if manifest.Design.ReplicateCount > 0 {
		wrote += fmt.Sprintf("Design: %s\n", printable(phrase.Design(manifest.Design), ""))
	}
	return wrote
}
