package main

import (
	"github.com/spf13/cobra"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/kind"
)

func newSynthesizeCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "synthesize DATA -o DIR",
		Short: "Replace real values by draws, and write a release",
		Long: `Write a synthetic release. A partial one replaces some variables of the real units; a full
one has only new units, as simple random samples. Missing values are imputed first.

Synthesis is no formal guarantee of privacy. Check the release with mi assess, and keep any
--seed secret: with it, the draws can be undone.`,
		Example: `  mi synthesize testdata/households.csv -o partial --replace income,age -m 5 -r 2 \
    --weights wt --strata stratum --psu psu --fpc psus --exclude homes,fraction
  mi synthesize testdata/households.csv -o full --kind full --rows 500 \
    --weights wt --strata stratum --psu psu --fpc psus --exclude homes,fraction`,
		Args: arguments("DATA"),
	}
	var smooth []string
	m, flags := new(making), command.Flags()
	plan := &m.job.Plan
	flags.SortFlags = false
	plan.Kind = release.Partial
	kinds := kind.Names[release.Kind](func(t kind.Traits) bool { return t.Synthetic })
	addChoice(command, &plan.Kind, "kind", kinds, "the kind of release")
	flags.Var(columnList{&plan.Replace}, "replace", "partial: the variables to replace")
	flags.StringVar(&plan.Where, "where", "", "partial: replace them only in the rows that meet a `condition`")
	flags.Var(count{&plan.Rows, 2}, "rows", "full: the rows in each file (default: as many as the data)")
	flags.StringVar(&m.job.Frame, "frame", "", "full: a sampling frame's `file`, to draw the units from")
	addChoice(command, &plan.DefaultFamily, "method", []impute.Family{impute.CART}, "in place of regressions")
	flags.Var(columnList{&smooth}, "smooth", "variables to draw by cart with noise, so that no value is a real one")
	m.attach(command, func() error {
		if len(smooth) > 0 && kind.Of(plan.Kind).ReplacesCells() && len(plan.Replace) == 0 {
			return fault.New(fault.MissingOption, "replace",
				"--smooth is for variables that are replaced; name them with --replace too")
		}
		for _, name := range smooth {
			v, err := m.variable("smooth", name)
			if err != nil {
				return err
			}
			v.Smooth = true
		}
		return nil
	})
	return command
}
