package main

import (
	"cmp"
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/impute/release"
)

func newAnalyzeCommand() *cobra.Command {
	var (
		request      analysis.Request
		options      analysis.Options
		exponentiate bool
		reading      arrowio.ReadOptions
	)
	command := &cobra.Command{
		Use:   "analyze SOURCE ESTIMAND...",
		Short: "Estimate from a release or a plain data file",
		Long: `Estimate under the survey design, with the combining rule that the source calls for.
SOURCE is a release directory, which knows its own design, or a plain data file.

An estimand is mean(y), total(y), prop(class), ratio(x, y), var(y), sd(y), cor(x, y), median(y),
quantile(y, 0.9), survival(Surv(time, event), 5), or any smooth expression of those; or lm(y ~ x),
logit(y ~ x), probit(y ~ x), poisson(y ~ x) or cox(Surv(time, event) ~ x).
Each takes an optional condition, as in mean(y, where = age >= 65).`,
		Example: `  mi impute testdata/nhanes.parquet -o release --weights WTMEC2YR --strata SDMVSTRA --psu SDMVPSU
  mi analyze release 'mean(HI_CHOL)' 'total(HI_CHOL)' --by agecat
  mi analyze release 'mean(HI_CHOL, where = RIAGENDR == 2) / mean(HI_CHOL)'
  mi analyze release 'logit(HI_CHOL ~ agecat + factor(race))' --test agecat --exponentiate
  mi analyze testdata/households.csv 'median(age)' --weights wt --strata stratum --psu psu`,
		Args: arguments("SOURCE", "ESTIMAND..."),
	}
	flags := command.Flags()
	flags.SortFlags = false
	addDomainFlags(command, &request)
	addMissingFlag(command, &request.Missing)
	checkInference := addInferenceFlags(command, &request, &exponentiate)
	addChoice(command, &request.Interval, "interval", analysis.IntervalMethods(), "the interval for proportions")
	flags.StringVar(&request.Standardize, "standardize", "", "standardize means and proportions to the population in this `file`")
	flags.BoolVar(&request.Robust, "robust", false, "give regressions sandwich variances even without a design")
	flags.BoolVar(&request.DesignEffects, "deff", false, "add design effects")
	flags.BoolVar(&request.Covariances, "covariance", false, "add each estimand's covariance matrix")
	flags.Var(columnList{&options.Categorical}, "categorical", "columns of codes that regressions take as categories")
	addDesignFlags(command, &options.Design)
	addChoice(command, &options.Rule, "rule", combine.Rules(), "override the rule, with a warning")
	addReadFlags(command, &reading)
	flags.BoolVar(&options.Stream, "stream", false, "insist on reading a row group at a time, as is done for large files")
	addThreadsFlag(flags, &options.Threads)
	out := addOutputFlags(command)

	command.PreRunE = func(*cobra.Command, []string) error { return cmp.Or(checkInference(), out.chooseFormat(command)) }
	command.RunE = work(func(ctx context.Context, c *console, args []string) error {
		if err := out.protect(releaseDir(args[0]), options.Design.ReplicateFile, options.Design.Calibrate, request.Standardize); err != nil {
			return err
		}
		request.Estimands, options.Progress = args[1:], c.progress("analyzing")
		result, err := analyzePath(ctx, args[0], reading, options, request)
		if err != nil {
			return err
		}
		defer c.warn(result.Warnings)
		return c.publish(analysisResult{result, exponentiate}, out)
	})
	return command
}

func analyzePath(ctx context.Context, path string, reading arrowio.ReadOptions, options analysis.Options, request analysis.Request) (*analysis.Result, error) {
	path = releaseDir(path)
	if isRelease(path) {
		var result *analysis.Result
		err := release.Read(ctx, path, options.Threads, func(ctx context.Context, source *release.Release) (err error) {
			result, err = analysis.OfRelease(ctx, source, options, request)
			return err
		})
		return result, err
	}
	table, err := reading.Open(ctx, path)
	if err != nil {
		return nil, err
	}
	defer table.Close()
	result, err := analysis.OfTable(ctx, table, options, request)
	if err == nil {
		warnIfInRelease(path, result)
	}
	return result, err
}

// warnIfInRelease is for a plain file that is one of a release's imputations.
func warnIfInRelease(path string, result *analysis.Result) {
	if dir := filepath.Dir(path); strings.HasPrefix(filepath.Base(path), "imputation-") && isFile(filepath.Join(dir, release.ManifestName)) &&
		!slices.ContainsFunc(result.Warnings, func(w release.Warning) bool { return w.Code == "imputed-as-complete" }) {
		result.Warnings = append(result.Warnings, release.Warning{Code: "imputed-as-complete",
			Message: "this is one file of a release, but is taken as observed, so its standard errors may be too small; analyze the directory " + dir})
	}
}

// releaseDir lets a release be named by its manifest.
func releaseDir(path string) string {
	if filepath.Base(path) == release.ManifestName {
		return filepath.Dir(path)
	}
	return path
}

// isRelease takes a directory with no Parquet file for one too, so that the error says what it lacks.
func isRelease(path string) bool {
	entries, err := os.ReadDir(path)
	return err == nil && (isFile(filepath.Join(path, release.ManifestName)) ||
		!slices.ContainsFunc(entries, func(entry os.DirEntry) bool { return strings.EqualFold(filepath.Ext(entry.Name()), ".parquet") }))
}
