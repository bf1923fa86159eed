package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/release"
)

func newConvertCommand() *cobra.Command {
	var (
		reading arrowio.ReadOptions
		save    arrowio.SaveOptions
		exclude []string
	)
	command := &cobra.Command{
		Use:   "convert IN OUT",
		Short: "Convert a data file to another format",
		Long: `Read Parquet, Arrow, CSV, TSV, Excel, R, Stata, SAS or SPSS, and write the format that OUT's
name ends in: .parquet, .arrow, .arrows, .csv, .csv.gz, .tsv, .xlsx, .rds, .dta, .sav or .zsav.
Labels survive in all but text and Excel.`,
		Example: "  mi convert testdata/households.csv households.dta\n  mi convert households.dta households.parquet",
		Args:    arguments("IN", "OUT"),
	}
	command.Flags().SortFlags = false
	command.Flags().Var(columnList{&exclude}, "exclude", "columns to leave out")
	addSaveFlags(command, &save)
	addReadFlags(command, &reading)

	command.PreRunE = func(_ *cobra.Command, args []string) error {
		_, err := arrowio.FormatOf(args[1])
		return err
	}
	command.RunE = work(func(ctx context.Context, c *console, args []string) error {
		table, err := c.open(ctx, reading, args[0])
		if err != nil {
			return err
		}
		defer table.Close()
		if err := table.Require(exclude...); err != nil {
			return err
		}
		kept := table
		save.Inputs = reading.Sources(args[0])
		save.Warn = c.warnOfLoss
		if len(exclude) > 0 {
			kept = table.Without(exclude...)
		}
		if len(kept.Names()) == 0 {
			return fault.New(fault.InvalidOption, "exclude", "%s has no column left to write; exclude fewer", args[0])
		}
		if err := kept.Save(ctx, args[1], save); err != nil {
			return err
		}
		_, err = fmt.Fprintf(c.out, "Wrote %s: %d rows, %d columns.\n", args[1], kept.Rows(), len(kept.Names()))
		return err
	})
	return command
}

// warnOfLoss passes on what a file that was written could not hold.
func (c *console) warnOfLoss(message string) {
	c.warn([]release.Warning{{Code: "not-kept", Message: message}})
}

func addSaveFlags(command *cobra.Command, save *arrowio.SaveOptions) {
	command.Flags().BoolVar(&save.RawText, "raw-text", false, "in CSV, put no apostrophe before text that looks like a formula")
	command.Flags().BoolVar(&save.Force, "force", false, "replace the file if it exists")
}
