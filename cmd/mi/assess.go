package main

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/mi/mi/analysis"

	"github.com/spf13/cobra"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/app/disclosure"
	"github.com/mi/mi/internal/app/phrase"
	"github.com/mi/mi/internal/base/text"
)

func newAssessCommand() *cobra.Command {
	var (
		options disclosure.Options
		request analysis.Request
		reading arrowio.ReadOptions
	)
	command := &cobra.Command{
		Use:   "assess DIR ORIGINAL [ESTIMAND...]",
		Short: "Measure a synthetic release's utility and risk, for its producer",
		Long: `Compare a synthetic release with the real data. Utility is the overlap of confidence intervals
and the propensity-score MSE; risk is how many unique records are replicated, and how often a
replaced value can be guessed. The output describes the real data, so do not publish it.

A full release records no design, so give the original's.`,
		Example: `  mi synthesize testdata/households.csv -o release --replace age --model 'age ~ size + region'
  mi assess release testdata/households.csv 'mean(age)' 'lm(age ~ size)'`,
		Args: arguments("DIR", "ORIGINAL..."),
	}
	command.Flags().SortFlags = false
	addDomainFlags(command, &request)
	addKeysFlag(command, &options.Keys)
	addDesignFlags(command, &options.Design)
	addReadFlags(command, &reading)
	addThreadsFlag(command.Flags(), &options.Threads)
	format := addFormatFlag(command)

	command.PreRunE = func(_ *cobra.Command, args []string) error { return checkDomainFlags(request, args[2:]) }
	command.RunE = work(func(ctx context.Context, c *console, args []string) error {
		if request.Estimands = args[2:]; len(args) > 2 {
			options.Requests = []analysis.Request{request}
		}
		var assessment *disclosure.Assessment
		err := release.Read(ctx, releaseDir(args[0]), options.Threads, func(ctx context.Context, source *release.Release) error {
			original, err := c.open(ctx, reading, args[1])
			if err != nil {
				return err
			}
			defer original.Close()
			assessment, err = disclosure.Assess(ctx, source, original, options)
			return err
		})
		if err != nil {
			return err
		}
		defer c.warn(assessment.Warnings)
		return c.print(assessmentResult{assessment}, *format)
	})
	return command
}

type assessmentResult struct{ *disclosure.Assessment }

func (r assessmentResult) printJSON(w io.Writer) error { return printJSON(w, r.Assessment) }

func (r assessmentResult) text() string {
	var b strings.Builder
	overlaps := &grid{textColumns: 2}
	overlaps.add("estimand", "term", "original", "se", "synthetic", "se", "overlap")
	for _, o := range r.Overlaps {
		round := phrase.Rounder(o.Original, o.OriginalSE)
		overlaps.add(o.Estimand, o.Name(), round(o.Original), round(o.OriginalSE), round(o.Synthetic), round(o.SyntheticSE), phrase.Fixed(o.Overlap, 2))
	}
	fmt.Fprintf(&b, "For the producer only. Synthesis is no formal guarantee of privacy.\n\nUtility\n%s\n", overlaps)
	fmt.Fprintf(&b, "Mean overlap of 95%% intervals: %.2f (1 is identical)\n", r.MeanOverlap)
	fmt.Fprintf(&b, "Propensity-score MSE: %.3g, or %.1f times what two samples of one population would give\n", r.PMSE, r.PMSERatio)
	fmt.Fprintf(&b, "\nRisk\n%d real records are unique on the %d key(s); %.1f of them are unique in a file too, on average\n", r.Uniques, len(r.Keys), r.ReplicatedUniques)
	if len(r.Recoveries) > 0 {
		recoveries := &grid{textColumns: 1}
		recoveries.add("variable", "replaced", "% recovered", "% by one guess for all")
		for _, v := range r.Recoveries {
			recoveries.add(v.Variable, fmt.Sprint(v.Cells), phrase.Fixed(100*v.Recovered, 1), phrase.Fixed(100*v.Baseline, 1))
		}
		fmt.Fprintf(&b, "\n%s", recoveries)
	}
	return b.String()
}

func (r assessmentResult) records() [][]string {
	records := [][]string{{"measure", "subject", "term", "value"}}
	add := func(measure, subject, term string, value float64) {
		records = append(records, []string{measure, text.Guard(subject), text.Guard(term), csvNumber(value)})
	}
	for _, o := range r.Overlaps {
		add("overlap", o.Estimand, o.Name(), o.Overlap)
	}
	add("mean_overlap", "", "", r.MeanOverlap)
	add("pmse", "", "", r.PMSE)
	add("pmse_ratio", "", "", r.PMSERatio)
	add("uniques", "", "", float64(r.Uniques))
	add("replicated_uniques", "", "", r.ReplicatedUniques)
	for _, v := range r.Recoveries {
		add("recovered", v.Variable, "", v.Recovered)
		add("baseline", v.Variable, "", v.Baseline)
	}
	return records
}
