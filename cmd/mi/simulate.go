package main

import (
	"context"
	"fmt"
	"maps"
	"runtime/debug"
	"slices"

	"github.com/spf13/cobra"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/internal/app/chart"
	"github.com/mi/mi/internal/app/simulate"
	"github.com/mi/mi/internal/base/durable"
	"github.com/mi/mi/internal/base/suggest"
)

// plotted is a result that can be drawn too.
type plotted interface {
	printed
	charts() []*chart.Chart
}

// study is a simulation and its usual number of trials.
type study struct {
	trials int
	run    func(context.Context, simulate.Options) (plotted, error)
}

var studies = map[string]study{
	"fieller-creasey": {simulate.FiellerCreaseyTrials, runFiellerCreasey},
	"coverage":        {simulate.CoverageTrials, runCoverage},
	"barnard-rubin":   {1000, tabulated(simulate.BarnardRubin)},
	"robins-wang":     {6000, tabulated(simulate.RobinsWang)},
	"dementia":        {1000, tabulated(simulate.Dementia)},
	"binomial":        {2000, tabulated(simulate.Binomial)},
	"uncongenial":     {10_000, tabulated(simulate.Uncongenial)},
}

func newSimulateCommand() *cobra.Command {
	var (
		options simulate.Options
		plot    string
		force   bool
	)
	command := &cobra.Command{
		Use:   "simulate STUDY",
		Short: "Run a simulation study through mi's own models and rules",
		Long: `Run a simulation study, and print it beside any published figures.

  fieller-creasey   Tables 1 and 2 of Schafer and Schenker (2000); 10,000 trials
  binomial          Their section 5.1, beside equations 16 to 19; 2,000 trials
  uncongenial       Their section 5.2, beside equations 20 and 21; 10,000 trials
  barnard-rubin     Table 1 of Barnard and Rubin (1999); 1,000 trials of each of 162 cells
  robins-wang       Tables 1 and 2 of Robins and Wang (2000); 6,000 trials, or a tenth for Table 1
  dementia          Their section 5 on simulated data, beside a bootstrap; 1,000 trials
  coverage          Coverage for each family, kind of release and default model; 2,000 trials`,
		Example:   "  mi simulate fieller-creasey --trials 200 --plot study.svg",
		Args:      arguments("STUDY"),
		ValidArgs: slices.Sorted(maps.Keys(studies)),
	}
	command.Flags().Var(count{&options.Trials, 2}, "trials", "the number of trials (default: the study's own)")
	command.Flags().Uint64Var(&options.Seed, "seed", 1, "the random seed")
	command.Flags().StringSliceVar(&options.Scenarios, "scenario", nil, "for coverage, the `names` of the only scenarios to run")
	_ = command.RegisterFlagCompletionFunc("scenario", cobra.FixedCompletions(simulate.CoverageScenarios(), cobra.ShellCompDirectiveNoFileComp))
	addChoice(command, &options.Defaults, "defaults", []impute.Defaults{impute.DefaultsFlexible, impute.DefaultsLinear},
		"for coverage, how unwritten models are chosen")
	command.Flags().StringVar(&plot, "plot", "", "draw the results in a `file` too: .svg, .png, .pdf or .html")
	command.Flags().BoolVar(&force, "force", false, "replace that file if it exists")
	addThreadsFlag(command.Flags(), &options.Threads)
	format := addFormatFlag(command)

	command.PreRunE = func(_ *cobra.Command, args []string) error {
		if _, ok := studies[args[0]]; !ok {
			return fmt.Errorf("unknown study %q; %s", args[0], suggest.Hint(args[0], command.ValidArgs))
		}
		if err := checkPlotName(plot); err != nil {
			return err
		}
		if len(options.Scenarios) > 0 && args[0] != "coverage" {
			return fault.New(fault.ConflictingOptions, "scenario",
				"the study %s has no scenarios; leave --scenario out", args[0])
		}
		if options.Defaults != "" && args[0] != "coverage" {
			return fault.New(fault.ConflictingOptions, "defaults",
				"the study %s writes its own models; leave --defaults out", args[0])
		}
		return nil
	}
	command.RunE = work(func(ctx context.Context, c *console, args []string) error {
		defer debug.SetGCPercent(debug.SetGCPercent(100)) // Trials make much garbage, and keep almost nothing.
		if err := durable.CheckFile(plot, force, nil); plot != "" && err != nil {
			return err
		}
		s := studies[args[0]]
		options.Progress = c.progress("simulating")
		if options.Trials == 0 {
			options.Trials = s.trials
		}
		result, err := s.run(ctx, options)
		if err != nil {
			return err
		}
		if err := c.print(result, *format); err != nil || plot == "" {
			return err
		}
		return writePlot(plot, fmt.Sprintf("The study %s: %d trials, seed %d", args[0], options.Trials, options.Seed), result.charts())
	})
	return command
}
