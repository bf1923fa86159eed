package main

import (
	"context"
	"slices"

	"github.com/spf13/cobra"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/app/exchange"
)

func newImportCommand() *cobra.Command {
	var (
		source           = exchange.Source{Kind: release.Multiple}
		write            release.WriteOptions
		reading          arrowio.ReadOptions
		output, mainFile string
	)
	command := &cobra.Command{
		Use:   "import FILE... -o DIR",
		Short: "Make a release of another program's imputations",
		Long: `Make a release of imputations that are stacked in one file, in a file each, or side by side in
columns. The layouts of mice (.imp), Stata (_mi_m), SAS (_Imputation_) and SPSS (Imputation_)
are recognised. Imputation 0, if there is one, is the original data.`,
		Example: `  mi import testdata/stacked.csv -o release --weights wt --strata stratum --psu psu
  mi analyze release 'mean(income)'`,
		Args: arguments("FILE..."),
	}
	flags := command.Flags()
	flags.SortFlags = false
	addChoice(command, &source.Kind, "kind", exchange.Kinds(), "how they were made")
	flags.StringVar(&source.Imputation, "imputation", "", "the `column`, or an expression, that numbers stacked imputations")
	flags.StringVar(&source.Nest, "nest", "", "the `column` that numbers their nests")
	flags.Var(columnList{&source.ID}, "id", "the columns that tell the units apart")
	flags.StringArrayVar(&source.Wide, "wide", nil, "a `variable=columns` of imputations, as in 'bac=p*'; repeatable")
	flags.StringArrayVar(&source.Probabilities, "probabilities", nil, "mean: a `variable=columns` of class probabilities; repeatable")
	flags.StringVar(&mainFile, "main", "", "a `file` of the other columns, joined by --id")
	flags.Var(count{&source.OriginalRows, 2}, "original-rows", "full: the size of the real sample")
	flags.Var(columnList{&source.Categorical}, "categorical", "columns of codes to take as categories")
	addDesignFlags(command, &source.Design)
	addReadFlags(command, &reading)
	addWriteFlags(command, &output, &write.Format, &write.Compact, &write.Force)
	addThreadsFlag(flags, &write.Threads)
	format := addFormatFlag(command)

	command.PreRunE = func(*cobra.Command, []string) error {
		if output == "" {
			return errNoReleaseDir
		}
		return source.Check()
	}
	command.RunE = work(func(ctx context.Context, c *console, args []string) error {
		write.Inputs = slices.Clone(args)
		if mainFile != "" {
			write.Inputs = append(write.Inputs, mainFile)
		}
		if err := release.CheckTarget(output, write); err != nil {
			return err
		}
		var tables []*arrowio.Table
		for _, path := range write.Inputs {
			table, err := c.open(ctx, reading, path)
			if err != nil {
				return err
			}
			defer table.Close()
			tables = append(tables, table)
		}
		if mainFile != "" {
			source.Main = tables[len(args)]
		}
		made, err := exchange.Import(ctx, tables[:len(args)], source)
		if err != nil {
			return err
		}
		write.Progress = c.progress("writing")
		if err := made.Write(ctx, output, write); err != nil {
			return err
		}
		return c.printRelease(output, made.Manifest, *format)
	})
	return command
}
