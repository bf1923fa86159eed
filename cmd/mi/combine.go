package main

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/spf13/cobra"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/fault"
)

func newCombineCommand() *cobra.Command {
	var (
		scheme       combine.Scheme
		request      analysis.Request
		covariances  string
		exponentiate bool
		reading      arrowio.ReadOptions
	)
	command := &cobra.Command{
		Use:   "combine ESTIMATES --rule RULE",
		Short: "Pool estimates that another program made",
		Long: `Pool a file of estimates, one row for each imputation and term. Its columns are imputation,
term, estimate, and se or variance; and nest, for a two-stage rule.

A joint test also needs --covariances, with the columns imputation, term1, term2 and covariance.`,
		Example: "  mi combine testdata/estimates.csv --rule barnard-rubin --df 15",
		Args:    arguments("ESTIMATES"),
	}
	flags := command.Flags()
	flags.SortFlags = false
	addChoice(command, &scheme.Rule, "rule", slices.DeleteFunc(combine.Rules(), func(r combine.Rule) bool { return !r.Pools() }), "the rule for how the files were made")
	flags.Float64Var(&scheme.DF, "df", 0, "the complete-data degrees of freedom (default: infinite)")
	flags.Float64Var(&scheme.SizeRatio, "size-ratio", 1, "for fully synthetic data, a file's rows over the original's")
	flags.StringVar(&covariances, "covariances", "", "a `file` of covariances between the terms")
	checkInference := addInferenceFlags(command, &request, &exponentiate)
	addReadFlags(command, &reading)
	out := addOutputFlags(command)

	command.PreRunE = func(*cobra.Command, []string) error {
		switch {
		case scheme.Rule == "":
			return fault.New(fault.MissingOption, "rule",
				"say how the files were made with --rule, such as barnard-rubin for ordinary multiple imputation")
		case flags.Changed("df") && !(scheme.DF > 0):
			return fault.New(fault.InvalidOption, "df", "--df must be positive, not %v", scheme.DF)
		case !(scheme.SizeRatio > 0) || math.IsInf(scheme.SizeRatio, 1):
			return fault.New(fault.InvalidOption, "size_ratio",
				"--size-ratio must be positive, not %v", scheme.SizeRatio)
		}
		return cmp.Or(checkInference(), out.chooseFormat(command))
	}
	command.RunE = work(func(ctx context.Context, c *console, args []string) (err error) {
		if err := out.protect(args[0], covariances); err != nil {
			return err
		}
		var source analysis.EstimateTables
		if source.Table, err = c.open(ctx, reading, args[0]); err != nil {
			return err
		}
		defer source.Table.Close()
		if covariances != "" {
			if source.Covariances, err = c.open(ctx, reading, covariances); err != nil {
				return err
			}
			defer source.Covariances.Close()
		}
		result, err := analysis.OfEstimates(ctx, source, scheme, request)
		if err != nil {
			return err
		}
		for i := 0; exponentiate && i < len(result.Estimates); i++ {
			result.Estimates[i].Scale = analysis.ScaleLogRate // Only the user knows that they are logs.
		}
		defer c.warn(result.Warnings)
		return c.publish(analysisResult{result, exponentiate}, out)
	})
	return command
}
