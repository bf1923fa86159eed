package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/app/table1"
)

func newTable1Command() *cobra.Command {
	var (
		request table1.Request
		options analysis.Options
		reading arrowio.ReadOptions
	)
	command := &cobra.Command{
		Use:   "table1 SOURCE [VARIABLE...]",
		Short: "Describe the sample, as a paper's first table does",
		Long: `Give unweighted counts, means or percents under the design and the release's rule, and how much of
each variable was imputed or is missing. SOURCE is a release directory or a plain data file.

With no VARIABLE, it takes every column but identifiers, flags, dates and the design. Write
mean(x) or prop(x) to say whether x is a quantity or has classes.`,
		Example: `  mi impute testdata/households.csv -o release -m 5 --weights wt --strata stratum --psu psu
  mi table1 release --by tenure
  mi table1 release age income 'mean(size)' --by region -o table1.xlsx`,
		Args: arguments("SOURCE..."),
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.Var(columnList{&request.By}, "by", "add a group for each combination of these columns")
	flags.StringVar(&request.Where, "where", "", "describe the rows that meet a `condition`")
	addMissingFlag(command, &request.Missing)
	flags.Var(columnList{&options.Categorical}, "categorical", "columns of codes to take as classes")
	addDesignFlags(command, &options.Design)
	addReadFlags(command, &reading)
	addThreadsFlag(flags, &options.Threads)
	out := addOutputFlags(command)

	command.PreRunE = func(*cobra.Command, []string) error { return out.chooseFormat(command) }
	command.RunE = work(func(ctx context.Context, c *console, args []string) error {
		path := releaseDir(args[0])
		if err := out.protect(path, options.Design.ReplicateFile, options.Design.Calibrate); err != nil {
			return err
		}
		request.Variables = args[1:]
		options.Progress = c.progress("analyzing")
		table, err := table1Of(ctx, path, reading, options, request)
		if err != nil {
			return err
		}
		defer c.warn(table.Result.Warnings)
		return c.publish(firstTable{table}, out)
	})
	return command
}

func table1Of(
	ctx context.Context, path string, reading arrowio.ReadOptions, options analysis.Options, request table1.Request,
) (*table1.Table, error) {
	if isRelease(path) {
		var table *table1.Table
		err := release.Read(ctx, path, options.Threads, func(ctx context.Context, source *release.Release) (err error) {
			table, err = table1.OfRelease(ctx, source, options, request)
			return err
		})
		return table, err
	}
	data, err := reading.Open(ctx, path)
	if err != nil {
		return nil, err
	}
	defer data.Close()
	table, err := table1.OfTable(ctx, data, options, request)
	if err == nil {
		warnIfInRelease(path, table.Result)
	}
	return table, err
}
