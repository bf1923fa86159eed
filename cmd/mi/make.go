package main

import (
	"context"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/internal/app/job"
	"github.com/mi/mi/internal/formula"
)

// making is what impute and synthesize share: the flags of a plan, and running it.
type making struct {
	job                         job.Job
	models, families, variances []string
}

// attach adds the shared flags after the command's own, and gives it its body. finish, if
// set, completes the plan once the flags are read.
func (m *making) attach(command *cobra.Command, finish func() error) {
	j, flags := &m.job, command.Flags()
	flags.VarP(count{&j.Plan.M, 1}, "imputations", "m", "the number of imputations (default 20)")
	flags.VarP(count{&j.Plan.R, 1}, "draws", "r", "the draws within each, where there are two stages (default 5)")
	flags.Var(count{&j.Plan.Iterations, 1}, "iterations", "the sweeps of each chain (default: as many as mixing needs)")
	flags.Uint64Var(&j.Plan.Seed, "seed", 0, "the random seed (default: drawn)")
	flags.StringArrayVar(&m.models, "model", nil, "a variable and its `formula`, as in 'y ~ x1 + x2'; repeatable")
	flags.StringArrayVar(&m.families, "family", nil, "a `variable=family`, as in y=normal; repeatable")
	flags.StringArrayVar(&m.variances, "variance", nil, "a normal `variable=function` that its variance follows; repeatable")
	flags.StringArrayVar(&j.Plan.Constraints, "constraint", nil, "a `rule` that every row must meet, as in 'a + b == total'; repeatable")
	flags.Var(columnList{&j.Plan.Cluster}, "cluster", "columns whose groups have rows that are alike, outermost first")
	flags.StringVar(&j.Plan.Time, "time", "", "the `column` that orders each cluster's rows, in a long panel")
	flags.StringArrayVar(&j.Plan.Compatible, "compatible", nil, "an analysis `model` to agree with, as in 'lm(y ~ x*z)'; repeatable")
	j.Plan.Defaults = impute.DefaultsFlexible
	addChoice(command, &j.Plan.Defaults, "defaults", []impute.Defaults{impute.DefaultsFlexible, impute.DefaultsLinear}, "how unwritten models are chosen")
	flags.Var(columnList{&j.Plan.Categorical}, "categorical", "columns of codes to take as categories")
	flags.Var(columnList{&j.Plan.Exclude}, "exclude", "columns to neither model nor use")
	flags.Var(columnList{&j.Plan.By}, "impute-by", "fit each model within the groups of these columns")
	addDesignFlags(command, &j.Plan.Design)
	addReadFlags(command, &j.Reading)
	addWriteFlags(command, &j.Output, &j.FileFormat, &j.Compact, &j.Force)
	addPartFlags(command, j)
	addThreadsFlag(flags, &j.Threads)
	format := addFormatFlag(command)

	command.PreRunE = func(*cobra.Command, []string) error {
		if j.Output == "" {
			return errNoReleaseDir
		}
		if err := m.addModels(); err != nil {
			return workError{error: err}
		}
		if err := m.addSettings(); err != nil {
			return err
		}
		j.Seeded = flags.Changed("seed")
		if finish != nil {
			if err := finish(); err != nil {
				return err
			}
		}
		return j.Check()
	}
	command.RunE = work(func(ctx context.Context, c *console, args []string) error {
		j.Input = args[0]
		outcome, err := j.Run(ctx, c.progress)
		if err != nil {
			return err
		}
		return c.printOutcome(*j, outcome, *format)
	})
}

var errNoReleaseDir = fault.New(fault.MissingOption, "output", "name the release directory with -o DIR")

func addWriteFlags(command *cobra.Command, dir *string, format *arrowio.Format, compact, force *bool) {
	flags := command.Flags()
	*format = arrowio.Parquet
	flags.StringVarP(dir, "output", "o", "", "the release `directory` to write")
	addChoice(command, format, "file-format", []arrowio.Format{arrowio.Parquet, arrowio.Arrow}, "the format of its files")
	flags.BoolVar(compact, "compact", false, "write shared columns once, and only each imputation's filled cells")
	flags.BoolVar(force, "force", false, "replace the release that is already in the directory")
}

func (m *making) addModels() error {
	plan := &m.job.Plan
	plan.ImputeRest = len(m.models) == 0
	for _, text := range m.models {
		model, err := formula.Parse(text)
		if err != nil {
			return err
		}
		response, predictors, err := model.Split()
		if err != nil {
			return err
		}
		if response.Kind != formula.Column {
			return response.Errorf("the left side of an imputation model must be one column's name")
		}
		plan.Variables = append(plan.Variables, impute.Variable{Name: response.Word, Predictors: predictors.String()})
	}
	return nil
}

func (m *making) addSettings() error {
	for _, text := range m.families {
		v, family, err := m.setting("family", text, strings.LastIndex(text, "="), "y=normal")
		if err != nil {
			return err
		} else if v.Family != "" {
			return fault.New(fault.ConflictingOptions, "family", "--family names %q twice; keep one", v.Name)
		}
		v.Family = impute.Family(family)
	}
	for _, text := range m.variances {
		v, function, err := m.setting("variance", text, strings.Index(text, "="), "y=x^2")
		if err != nil {
			return err
		} else if v.Variance != "" {
			return fault.New(fault.ConflictingOptions, "variance", "--variance names %q twice; keep one", v.Name)
		}
		v.Variance = function
	}
	return nil
}

// setting splits "variable=value".
func (m *making) setting(option fault.Option, text string, split int, example string) (*impute.Variable, string, error) {
	if split < 1 || split == len(text)-1 {
		return nil, "", fault.New(fault.InvalidOption, option, "%s should name a variable and its %s, as in %s",
			fault.Set(option, text), string(option), fault.Set(option, example))
	}
	v, err := m.variable(option, unquoted(text[:split]))
	return v, strings.TrimSpace(text[split+1:]), err
}

// variable returns the plan's entry for a column that a flag names.
func (m *making) variable(option fault.Option, name string) (*impute.Variable, error) {
	plan := &m.job.Plan
	at := slices.IndexFunc(plan.Variables, func(v impute.Variable) bool { return v.Name == name })
	if at >= 0 {
		return &plan.Variables[at], nil
	}
	if !plan.ImputeRest && !slices.Contains(plan.Replace, name) {
		return nil, fault.New(fault.ConflictingOptions, option,
			"%s names %q, which no --model imputes; add a model for it", option, name)
	}
	plan.Variables = append(plan.Variables, impute.Variable{Name: name})
	return &plan.Variables[len(plan.Variables)-1], nil
}
