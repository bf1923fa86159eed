package main

import (
	"context"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/app/holdout"
	"github.com/mi/mi/internal/app/job"
	"github.com/mi/mi/internal/base/durable"
	"github.com/mi/mi/internal/kind"
)

// checking is the flags of mi check.
type checking struct {
	making
	options       holdout.Options
	against, plot string
	force         bool
}

func newCheckCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "check DATA|JOB.toml",
		Short: "Test a plan by hiding known values and imputing them",
		Long: `Hide known cells of a data file, impute them, and score the draws against the hidden values. The
plan is given by the flags of mi impute, or by a job file. No release is written.

--against imputes the same cells by a second plan, and compares the two. It takes a job file, or
flexible or linear for the same plan with every model left to those defaults.`,
		Example: `  mi check testdata/households.csv --weights wt --plot check.svg
  mi check testdata/households.csv --model 'income ~ size' --against flexible`,
		Args: arguments("DATA"),
	}
	k, flags := new(checking), command.Flags()
	flags.SortFlags = false
	flags.StringVar(&k.against, "against", "", "a second `plan`: flexible, linear or a job file")
	flags.Var(columnList{&k.options.Hide}, "hide", "the columns to hide cells of (default: incomplete or modelled)")
	flags.VarP(count{&k.options.M, 2}, "imputations", "m", "the number of draws of each cell (default 19)")
	flags.Uint64Var(&k.options.Seed, "seed", 1, "the random seed, which fixes the hidden cells")
	flags.StringVar(&k.plot, "plot", "", "draw the results in a `file` too: .svg, .png, .pdf or .html")
	flags.BoolVar(&k.force, "force", false, "replace that file if it exists")
	addThreadsFlag(flags, &k.options.Threads)
	format := addFormatFlag(command)
	planFlags, readPlan := k.addPlanFlags(command)

	command.PreRunE = func(_ *cobra.Command, args []string) error {
		if err := k.checkOwnFlags(); err != nil {
			return err
		}
		if !isJobFile(args[0]) {
			return readPlan()
		}
		if at := slices.IndexFunc(planFlags, flags.Changed); at >= 0 {
			return fault.New(fault.ConflictingOptions, "", "the job file gives the plan; put --%s in it", planFlags[at])
		}
		return nil
	}
	command.RunE = work(func(ctx context.Context, c *console, args []string) error {
		result, err := k.run(ctx, c, args[0])
		if err != nil {
			return err
		}
		if err := c.print(result, *format); err != nil || k.plot == "" {
			return err
		}
		return writePlot(k.plot, "Hidden values and their imputations", result.charts())
	})
	return command
}

// addPlanFlags borrows the flags that mi impute has for a plan, so that the two cannot drift apart. It
// returns their names, and the function that completes the plan once they are read.
func (k *checking) addPlanFlags(command *cobra.Command) (names []string, read func() error) {
	lender, plan := new(cobra.Command), &k.job.Plan
	lender.Flags().SortFlags = false
	plan.Kind = release.Multiple
	kinds := kind.Names[release.Kind](func(t kind.Traits) bool { return !t.Synthetic })
	addChoice(lender, &plan.Kind, "kind", kinds, "the kind of release")
	lender.Flags().Var(columnList{&plan.FirstStage}, "first-stage", "nested: the variables that are drawn once in each nest")
	k.attach(lender, nil)
	forWriting := []string{"output", "file-format", "compact", "only", "resumable"}
	lender.Flags().VisitAll(func(flag *pflag.Flag) {
		if command.Flags().Lookup(flag.Name) == nil && !slices.Contains(forWriting, flag.Name) {
			command.Flags().AddFlag(flag)
			names = append(names, flag.Name)
		}
	})
	k.job.Output = "unused" // The lender insists on one.
	return names, func() error { return lender.PreRunE(lender, nil) }
}

func isJobFile(path string) bool { return strings.EqualFold(filepath.Ext(path), ".toml") }

func (k *checking) checkOwnFlags() error {
	known := []impute.Defaults{"", impute.DefaultsFlexible, impute.DefaultsLinear}
	if !isJobFile(k.against) && !slices.Contains(known, impute.Defaults(k.against)) {
		return fault.New(fault.InvalidOption, "against",
			"--against takes flexible, linear or a job file that ends in .toml, not %q", k.against)
	}
	return checkPlotName(k.plot)
}

func (k *checking) run(ctx context.Context, c *console, path string) (result checkResult, err error) {
	j := k.job
	j.Input = path
	if isJobFile(path) {
		c.fromJobFile = true
		if j, err = job.Load(path); err != nil {
			return result, err
		}
	}
	if err := durable.CheckFile(k.plot, k.force, []string{j.Input}); k.plot != "" && err != nil {
		return result, err
	}
	if k.options.Against, err = k.secondPlan(c, j.Plan); err != nil {
		return result, err
	}
	table, err := c.open(ctx, j.Reading, j.Input)
	if err != nil {
		return result, err
	}
	defer table.Close()
	k.options.Progress = c.progress("checking")
	result.Against = k.against
	result.Result, err = holdout.Run(ctx, table, j.Plan, k.options)
	return result, err
}

// secondPlan is nil without --against. Of a job file it takes only the plan, and not the input.
func (k *checking) secondPlan(c *console, first impute.Plan) (*impute.Plan, error) {
	if k.against == "" {
		return nil, nil
	}
	if !isJobFile(k.against) {
		return new(holdout.WithDefaults(first, impute.Defaults(k.against))), nil
	}
	other, err := job.Load(k.against)
	if err != nil {
		c.fromJobFile = true
	}
	return &other.Plan, err
}
