package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/impute/release"
)

func newAnalyzeCommand() *cobra.Command {
	var (
		request analysis.Request
		options analysis.Options
	)
	command := &cobra.Command{
		Use:   "analyze SOURCE ESTIMAND...",
		Short: "Estimate from a release or a plain data file",
		Long: `Estimate under the survey design, with the combining rule that the source calls for.
SOURCE is a release directory, which knows its own design, or a plain data file.

An estimand is mean(y), total(y), prop(class), ratio(x, y), or any smooth expression
of them. Each takes an optional condition, as in mean(y, where = age >= 65).`,
		Example: `  mi impute testdata/nhanes.parquet -o release --weights WTMEC2YR --strata SDMVSTRA --psu SDMVPSU
  mi analyze release 'mean(HI_CHOL)' 'total(HI_CHOL)' --by agecat
  mi analyze release 'mean(HI_CHOL, where = RIAGENDR == 2) / mean(HI_CHOL)'
  mi analyze testdata/nhanes.parquet 'prop(race)' --weights WTMEC2YR --strata SDMVSTRA --psu SDMVPSU`,
		Args: arguments("SOURCE", "ESTIMAND..."),
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.Var(columnList{&request.By}, "by", "estimate for each combination of these columns")
	flags.StringVar(&request.Where, "where", "", "estimate for the rows that meet a `condition`")
	flags.Float64Var(&request.Level, "level", 0.95, "the confidence level")
	addDesignFlags(flags, &options.Design)
	addChoice(command, &options.Rule, "rule", combine.Rules(), "override the rule, with a warning")
	addThreadsFlag(flags, &options.Threads)
	format := addFormatFlag(command)

	command.PreRunE = func(*cobra.Command, []string) error {
		if !(request.Level > 0 && request.Level < 1) {
			return fmt.Errorf("--level must be between 0 and 1, such as 0.95, not %v", request.Level)
		}
		return nil
	}
	command.RunE = work(func(ctx context.Context, c *console, args []string) error {
		request.Estimands, options.Progress = args[1:], c.progress("analyzing")
		result, err := analyzePath(ctx, args[0], options, request)
		if err != nil {
			return err
		}
		return c.printResult(result, *format)
	})
	return command
}

func analyzePath(ctx context.Context, path string, options analysis.Options, request analysis.Request) (*analysis.Result, error) {
	if filepath.Base(path) == release.ManifestName {
		path = filepath.Dir(path)
	}
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		source, err := release.Open(path)
		if err != nil {
			return nil, err
		}
		return analysis.OfRelease(ctx, source, options, request)
	}
	table, err := arrowio.Open(ctx, path)
	if err != nil {
		return nil, err
	}
	defer table.Close()
	return analysis.OfTable(ctx, table, options, request)
}
