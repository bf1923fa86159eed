package main

import (
	"context"
	"fmt"
	"io"
	"maps"
	"runtime/debug"
	"slices"

	"github.com/spf13/cobra"

	"github.com/mi/mi/internal/simulate"
	"github.com/mi/mi/internal/suggest"
)

// study is a simulation, with the three ways to print it.
type study struct {
	trials int
	run    func(context.Context, simulate.Options) (report, error)
}

type report interface {
	text() string
	records() [][]string
	printJSON(io.Writer) error
}

var studies = map[string]study{
	"fieller-creasey": {simulate.FiellerCreaseyTrials, runFiellerCreasey},
}

func newSimulateCommand() *cobra.Command {
	var options simulate.Options
	command := &cobra.Command{
		Use:   "simulate STUDY",
		Short: "Rerun a published simulation through mi's own models and rules",
		Long: `Rerun a simulation study, and print it beside the published figures.

  fieller-creasey   Tables 1 and 2 of Schafer and Schenker (2000); 10,000 trials`,
		Example:   "  mi simulate fieller-creasey --trials 200",
		Args:      arguments("STUDY"),
		ValidArgs: slices.Sorted(maps.Keys(studies)),
	}
	command.Flags().Var(count{&options.Trials, 2}, "trials", "the number of trials (default: the study's own)")
	command.Flags().Uint64Var(&options.Seed, "seed", 1, "the random seed")
	addThreadsFlag(command.Flags(), &options.Threads)
	format := addFormatFlag(command)

	command.PreRunE = func(_ *cobra.Command, args []string) error {
		if _, ok := studies[args[0]]; !ok {
			return fmt.Errorf("unknown study %q; %s", args[0], suggest.Hint(args[0], command.ValidArgs))
		}
		return nil
	}
	command.RunE = work(func(ctx context.Context, c *console, args []string) error {
		// Trials make much garbage and keep almost nothing, so the collector's
		// default would run it hundreds of times a second.
		defer debug.SetGCPercent(debug.SetGCPercent(800))
		s := studies[args[0]]
		if options.Progress = c.progress("simulating"); options.Trials == 0 {
			options.Trials = s.trials
		}
		result, err := s.run(ctx, options)
		if err != nil {
			return err
		}
		c.stopProgress()
		switch *format {
		case asJSON:
			return result.printJSON(c.out)
		case asCSV:
			return printCSV(c.out, result.records())
		default:
			_, err := io.WriteString(c.out, result.text())
			return err
		}
	})
	return command
}
