package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/job"
)

func newImputeCommand() *cobra.Command {
	j := job.Job{Plan: impute.Plan{Kind: release.Multiple}, FileFormat: arrowio.Parquet}
	var formulas, families []string
	command := &cobra.Command{
		Use:   "impute DATA -o DIR",
		Short: "Fill in missing values and write a release",
		Long: `Fit a model to each incomplete variable of a Parquet, Arrow or CSV file, and write
a release: complete data files, and a manifest that tells mi analyze how they were made.

Without --model, every incomplete variable is imputed from the usable others, by chained
equations. With it, the named variables are, along with any incomplete predictors that they
name. For skip patterns, bounds and missing codes, draft a job file with mi describe --job.`,
		Example: `  mi impute testdata/nhanes.parquet -o release -m 20 --seed 1 \
    --model 'HI_CHOL ~ agecat + factor(race) + factor(RIAGENDR)' \
    --weights WTMEC2YR --strata SDMVSTRA --psu SDMVPSU`,
		Args: arguments("DATA"),
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringVarP(&j.Output, "output", "o", "", "the release `directory` to write")
	addChoice(command, &j.Plan.Kind, "kind", release.Kinds(), "random draws or conditional means")
	flags.VarP(count{&j.Plan.M, 1}, "imputations", "m", "the number of imputations (default 20)")
	flags.Var(count{&j.Plan.Iterations, 1}, "iterations", "the sweeps of each chain (default 10)")
	flags.Uint64Var(&j.Plan.Seed, "seed", 0, "the random seed (default: drawn, and recorded in the release)")
	flags.StringArrayVar(&formulas, "model", nil, "a variable to impute and its `formula`, as in 'y ~ x1 + x2'; repeatable")
	flags.StringArrayVar(&families, "family", nil, "a `variable=family`, as in y=normal; repeatable")
	flags.Var(columnList{&j.Plan.Categorical}, "categorical", "columns of codes to take as categories")
	flags.Var(columnList{&j.Plan.Exclude}, "exclude", "columns to pass through untouched and unused")
	flags.Var(columnList{&j.Plan.By}, "impute-by", "fit each model within the groups of these columns")
	addDesignFlags(flags, &j.Plan.Design)
	addChoice(command, &j.FileFormat, "file-format", []arrowio.Format{arrowio.Parquet, arrowio.Arrow}, "the format of the release's files")
	flags.BoolVar(&j.Force, "force", false, "replace the release that is already in the directory")
	addThreadsFlag(flags, &j.Threads)
	format := addFormatFlag(command)

	command.PreRunE = func(*cobra.Command, []string) error {
		if j.Output == "" {
			return errors.New("name the release directory with -o DIR")
		}
		if err := addModels(&j.Plan, formulas); err != nil {
			return failure{err}
		}
		if err := addFamilies(&j.Plan, families); err != nil {
			return err
		}
		j.Seeded = flags.Changed("seed")
		return j.Plan.Check()
	}
	command.RunE = work(func(ctx context.Context, c *console, args []string) error {
		j.Input = args[0]
		outcome, err := j.Run(ctx, c.progress)
		if err != nil {
			return err
		}
		return c.printRelease(j.Output, outcome.Manifest, *format)
	})
	return command
}

func addModels(plan *impute.Plan, formulas []string) error {
	plan.Rest = len(formulas) == 0
	for _, text := range formulas {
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

func addFamilies(plan *impute.Plan, families []string) error {
	for _, text := range families {
		split := strings.LastIndex(text, "=")
		if split < 1 || split == len(text)-1 {
			return fmt.Errorf("--family %s should name a variable and its family, as in --family y=normal", text)
		}
		name, family := unquoted(text[:split]), impute.Family(strings.TrimSpace(text[split+1:]))
		switch at := slices.IndexFunc(plan.Variables, func(v impute.Variable) bool { return v.Name == name }); {
		case at >= 0 && plan.Variables[at].Family != "":
			return fmt.Errorf("--family names %q twice; keep one", name)
		case at >= 0:
			plan.Variables[at].Family = family
		case plan.Rest:
			plan.Variables = append(plan.Variables, impute.Variable{Name: name, Family: family})
		default:
			return fmt.Errorf("--family names %q, which no --model imputes; add a model for it", name)
		}
	}
	return nil
}
