package job

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/app/disclosure"
	"github.com/mi/mi/internal/app/phrase"
	"github.com/mi/mi/internal/app/report"
	"github.com/mi/mi/internal/base/durable"
)

// checkReport lets a report replace an earlier one, which can always be made again.
func (j Job) checkReport() error {
	if j.Report == "" {
		return nil
	}
	output, errOutput := filepath.Abs(j.Output)
	page, errPage := filepath.Abs(j.Report)
	if within, err := filepath.Rel(output, page); cmp.Or(errOutput, errPage, err) == nil && filepath.IsLocal(within) {
		return fault.New(fault.ConflictingOptions, "report",
			"the report %s would lie in the release; write it somewhere else", j.Report)
	}
	return durable.CheckFile(j.Report, j.Force || report.IsAt(j.Report), append(j.inputs(), j.Output))
}

// addReport only warns if it fails, since the release is made and may have taken hours.
func (j Job) addReport(ctx context.Context, progress Progress, outcome *Outcome) {
	if j.Report == "" || outcome.Parts != nil {
		return
	}
	if err := j.writeReport(ctx, progress, outcome); err != nil {
		outcome.Warnings = append(outcome.Warnings, release.Warning{Code: "no-report",
			Message: fmt.Sprintf("the release is whole, but its report was not written, and any at %s is older; "+
				"make it with mi report (%s)",
				j.Report, phrase.Error(err))})
	} else {
		outcome.Report = j.Report
	}
}

func (j Job) writeReport(ctx context.Context, progress Progress, outcome *Outcome) error {
	var page *report.Page
	err := release.Read(ctx, j.Output, j.Threads, func(ctx context.Context, source *release.Release) (err error) {
		page, err = j.makePage(ctx, source, progress, outcome)
		return err
	})
	if err == nil {
		err = j.checkReport()
	}
	if err != nil {
		return err
	}
	return durable.WriteFile(j.Report, page.Write)
}

func (j Job) makePage(
	ctx context.Context, source *release.Release, progress Progress, outcome *Outcome,
) (_ *report.Page, err error) {
	options := report.Options{
		Name:         filepath.Base(j.Output),
		Result:       outcome.Result,
		Warnings:     slices.Concat(outcome.Warnings, outcome.Manifest.Warnings),
		Confidential: source.Manifest.Confidential(),
		Assess:       disclosure.Options{Design: j.Plan.Design, Threads: j.Threads},
		Threads:      j.Threads,
		Progress:     progress("reporting"),
	}
	if !source.Manifest.Kind.Synthetic() {
		return report.New(ctx, source, options)
	}
	if options.Original, err = j.Reading.Open(ctx, j.Input); err != nil {
		return nil, err
	}
	defer options.Original.Close()
	return j.makeSyntheticPage(ctx, source, options)
}

// makeSyntheticPage compares those analyses that the real data can answer. One may use a column that
// only the release has, which is quick to tell. Only after a failure is each tried on its own.
func (j Job) makeSyntheticPage(ctx context.Context, source *release.Release, options report.Options) (*report.Page, error) {
	requests := slices.DeleteFunc(slices.Clone(j.Analyses), func(request analysis.Request) bool {
		return analysis.Check(options.Original, nil, request) != nil
	})
	options.Assess.Requests = requests
	page, err := report.New(ctx, source, options)
	if err == nil {
		return page, nil
	}
	asObserved := analysis.Options{Design: j.Plan.Design, Categorical: source.Manifest.Categorical, Threads: j.Threads}
	options.Assess.Requests = slices.DeleteFunc(slices.Clone(requests), func(request analysis.Request) bool {
		_, err := analysis.OfTable(ctx, options.Original, asObserved, request)
		return err != nil
	})
	if len(options.Assess.Requests) == len(requests) {
		return nil, err
	}
	return report.New(ctx, source, options)
}
