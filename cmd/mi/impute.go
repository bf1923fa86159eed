package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/kind"
)

func newImputeCommand() *cobra.Command {
	kinds := kind.Names[release.Kind](func(t kind.Traits) bool { return !t.Synthetic })
	command := &cobra.Command{
		Use:   "impute DATA -o DIR",
		Short: "Fill in missing values and write a release",
		Long: `Fit a model to each incomplete variable of a data file, and write a release: complete data
files, and a manifest that tells mi analyze how they were made.

Without --model, every incomplete variable is imputed from the usable others, by chained
equations. With it, the named variables are, along with any incomplete predictors that they
name. For skip patterns, bounds and missing codes, draft a job file with mi describe --job.
` + helpOnKinds(kinds),
		Example: `  mi impute testdata/nhanes.parquet -o release -m 20 --seed 1 \
    --model 'HI_CHOL ~ agecat + factor(race) + factor(RIAGENDR)' \
    --weights WTMEC2YR --strata SDMVSTRA --psu SDMVPSU`,
		Args: arguments("DATA"),
	}
	m, flags := new(making), command.Flags()
	j := &m.job
	flags.SortFlags = false
	j.Plan.Kind = release.Multiple
	addChoice(command, &j.Plan.Kind, "kind", kinds, "the kind of release")
	flags.Var(count{&j.Plan.Bootstrap, 1}, "bootstrap", "mean: take the models' covariance from this many resamples of PSUs")
	flags.Var(columnList{&j.Plan.FirstStage}, "first-stage", "nested: the variables that are drawn once in each nest")
	flags.StringVar(&j.Validation, "validation", "", "measurement: an external sample's `file`, with the true values")
	flags.BoolVar(&j.Plan.Withhold, "withhold-validation", false, "measurement: keep that sample's rows out of the release")
	flags.BoolVar(&j.Plan.Stream, "stream", false, "insist on reading a row group at a time, as is done for large files")
	m.attach(command, nil)
	return command
}

func helpOnKinds(kinds []release.Kind) string {
	var b strings.Builder
	for _, name := range kinds {
		fmt.Fprintf(&b, "\n  %-13s %s", name, kind.Of(name).Help)
	}
	return b.String()
}
