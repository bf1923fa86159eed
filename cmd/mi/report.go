package main

import (
	"context"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/app/report"
	"github.com/mi/mi/internal/base/durable"
)

type reporting struct {
	output, original string
	force            bool
	request          analysis.Request
	reading          arrowio.ReadOptions
	options          report.Options
}

func newReportCommand() *cobra.Command {
	var r reporting
	command := &cobra.Command{
		Use:   "report DIR [ESTIMAND...] -o FILE.html",
		Short: "Show a release's imputations and estimates on one page",
		Long: `Write one page of HTML that works offline: what was done, the warnings, the pattern of missing
values, observed against imputed values, the chains, an over-imputation check, and estimates with
the parts of their variances.

For a synthetic release, --original adds utility and risk. That page is for the producer only.
A full release records no design, so give the original's.`,
		Example: `  mi impute testdata/households.csv -o release -m 5 --weights wt --strata stratum --psu psu
  mi report release -o report.html 'mean(income)' --by region`,
		Args: arguments("DIR..."),
	}
	flags := command.Flags()
	flags.StringVarP(&r.output, "output", "o", "", "the `file` to write, outside the release")
	flags.BoolVar(&r.force, "force", false, "replace the file if it exists")
	addDomainFlags(command, &r.request)
	flags.StringVar(&r.original, "original", "", "synthetic: the `file` of real data")
	addKeysFlag(command, &r.options.Assess.Keys)
	addThreadsFlag(flags, &r.options.Threads)
	addDesignFlags(command, &r.options.Assess.Design)
	addReadFlags(command, &r.reading)

	command.PreRunE = func(_ *cobra.Command, args []string) error {
		switch {
		case !slices.Contains([]string{".html", ".htm"}, strings.ToLower(filepath.Ext(r.output))):
			return fault.New(fault.MissingOption, "output", "name the page to write with -o FILE.html")
		case r.original == "" && (r.options.Assess.Design.Given() || r.options.Assess.Keys != nil):
			return fault.New(fault.MissingOption, "original",
				"--keys and the design flags describe the real data; add --original, or leave them out")
		}
		return checkDomainFlags(r.request, args[1:])
	}
	command.RunE = work(func(ctx context.Context, c *console, args []string) error {
		r.request.Estimands = args[1:]
		return r.run(ctx, c, releaseDir(args[0]))
	})
	return command
}

func (r reporting) run(ctx context.Context, c *console, dir string) error {
	// The page may use only some of the files, but Read checks them all: it must not vouch for a damaged release.
	var page *report.Page
	err := release.Read(ctx, dir, r.options.Threads, func(ctx context.Context, source *release.Release) (err error) {
		page, err = r.makePage(ctx, c, dir, source)
		return err
	})
	if err == nil {
		err = durable.WriteFile(r.output, page.Write)
	}
	c.stopProgress()
	if err == nil {
		_, err = io.WriteString(c.out, describeReport(r.output, r.original != ""))
	}
	return err
}

func (r reporting) makePage(ctx context.Context, c *console, dir string, source *release.Release) (_ *report.Page, err error) {
	if err := durable.CheckFile(r.output, r.force, []string{dir, r.original}); err != nil {
		return nil, err
	}
	if r.original != "" && !source.Manifest.Kind.Synthetic() {
		return nil, fault.New(fault.Unsupported, "original",
			"%s is not synthetic, so it has its observed values; leave --original out", dir)
	} else if r.original != "" {
		if r.options.Original, err = c.open(ctx, r.reading, r.original); err != nil {
			return nil, err
		}
		defer r.options.Original.Close()
	}
	if len(r.request.Estimands) > 0 {
		r.options.Assess.Requests = []analysis.Request{r.request}
		options := analysis.Options{Threads: r.options.Threads, Progress: c.progress("analyzing")}
		if r.options.Result, err = analysis.OfRelease(ctx, source, options, r.request); err != nil {
			return nil, err
		}
	}
	absolute, _ := filepath.Abs(dir) // So that "." has a name.
	r.options.Name, r.options.Progress = filepath.Base(absolute), c.progress("reporting")
	r.options.Confidential, r.options.Assess.Threads = r.original != "", r.options.Threads
	return report.New(ctx, source, r.options)
}

func describeReport(path string, confidential bool) string {
	if confidential {
		return fmt.Sprintf("Wrote %s, for the producer only: it describes the real data.\n", path)
	}
	return fmt.Sprintf("Wrote %s.\n", path)
}
