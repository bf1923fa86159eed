package main

import (
	"github.com/spf13/cobra"

	"github.com/mi/mi/impute/release"
)

func newImputeCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "impute DATA -o DIR",
		Short: "Fill in missing values and write a release",
		Long: `Fit a model to each incomplete variable of a data file, and write a release: complete data
files, and a manifest that tells mi analyze how they were made.

Without --model, every incomplete variable is imputed from the usable others, by chained
equations. With it, the named variables are, along with any incomplete predictors that they
name. For skip patterns, bounds and missing codes, draft a job file with mi describe --job.

  multiple      m proper draws; supports every estimand
  mean          one file of conditional means; no simulation noise, for linear estimands
  plugin        m draws at the fitted parameters; its variance survives a wrong model
  nested        m draws of the --first-stage variables, and r of the others within each
  measurement   true values, from an error-prone measure and a validation sample`,
		Example: `  mi impute testdata/nhanes.parquet -o release -m 20 --seed 1 \
    --model 'HI_CHOL ~ agecat + factor(race) + factor(RIAGENDR)' \
    --weights WTMEC2YR --strata SDMVSTRA --psu SDMVPSU`,
		Args: arguments("DATA"),
	}
	m, flags := new(making), command.Flags()
	j := &m.job
	flags.SortFlags, j.Plan.Kind = false, release.Multiple
	addChoice(command, &j.Plan.Kind, "kind", []release.Kind{release.Multiple, release.Mean, release.Plugin, release.Nested, release.Measurement}, "the kind of release")
	flags.Var(count{&j.Plan.Bootstrap, 1}, "bootstrap", "mean: take the models' covariance from this many resamples of PSUs")
	flags.Var(columnList{&j.Plan.FirstStage}, "first-stage", "nested: the variables that are drawn once in each nest")
	flags.StringVar(&j.Validation, "validation", "", "measurement: an external sample's `file`, with the true values")
	flags.BoolVar(&j.Plan.Withhold, "withhold-validation", false, "measurement: keep that sample's rows out of the release")
	flags.BoolVar(&j.Plan.Stream, "stream", false, "insist on reading a row group at a time, as is done for large files")
	m.attach(command, nil)
	return command
}
