package main

import (
	"context"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/app/exchange"
	"github.com/mi/mi/internal/base/durable"
)

type exporting struct {
	output string
	layout exchange.Layout
	scores bool
	save   arrowio.SaveOptions
}

func newExportCommand() *cobra.Command {
	e := exporting{layout: exchange.Mice}
	command := &cobra.Command{
		Use:   "export DIR -o FILE",
		Short: "Stack a release's imputations for another program",
		Long: `Stack a release's imputations in one file, whose format follows its extension.

  mice    .imp from 0, which is the incomplete data, and .id; for mice::as.mids
  stata   _mi_m from 0 and _mi_id; for mi import flong
  sas     _Imputation_ from 1; for PROC MIANALYZE
  spss    Imputation_ from 0 and Id_; for SPLIT FILE BY Imputation_`,
		Example: `  mi impute testdata/households.csv -o release --model 'income ~ age + size'
  mi export release -o stacked.csv --layout mice`,
		Args: arguments("DIR"),
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringVarP(&e.output, "output", "o", "", "the `file` to write")
	addChoice(command, &e.layout, "layout", exchange.Layouts(), "whose layout")
	flags.BoolVar(&e.scores, "scores", false, "plugin: add S_mis and D to each row, and write Λ to a second file")
	addSaveFlags(command, &e.save)

	command.PreRunE = func(*cobra.Command, []string) error {
		if e.output == "" {
			return fault.New(fault.MissingOption, "output", "name the file to write with -o FILE")
		}
		_, err := arrowio.FormatOf(e.output)
		return err
	}
	command.RunE = work(func(ctx context.Context, c *console, args []string) error { return e.run(ctx, c, releaseDir(args[0])) })
	return command
}

func (e exporting) run(ctx context.Context, c *console, dir string) error {
	source, err := release.Open(dir)
	if err != nil {
		return err
	}
	var scores *exchange.Scores
	e.save.Inputs, e.save.Missing = []string{dir}, e.layout.Missing()
	e.save.Warn = c.warnOfLoss
	paths := []string{e.output}
	if e.scores {
		if scores, err = exchange.NewScores(source.Manifest); err != nil {
			return err
		}
		paths = append(paths, lambdaPath(e.output))
	}
	for _, path := range paths {
		if err := durable.CheckFile(path, e.save.Force, e.save.Inputs); err != nil {
			return err
		}
	}
	err = exchange.Export(ctx, source, e.layout, scores, func(stacked *arrowio.Table) error { return stacked.Save(ctx, e.output, e.save) })
	if err == nil && scores != nil {
		var lambda *arrowio.Table
		if lambda, err = scores.Lambda(); err == nil {
			err = lambda.Save(ctx, paths[1], e.save)
		}
	}
	if err != nil {
		return err
	}
	if rule := analysis.RuleFor(source.Manifest); rule != combine.RuleBarnardRubin {
		c.warn([]release.Warning{{Code: "other-rule", Message: fmt.Sprintf(
			"this release calls for the rule %s; other programs will apply Rubin's, which gives it wrong standard errors, so pool with mi", rule)}})
	}
	if source.Manifest.Design.Calibrated() {
		c.warn([]release.Warning{{Code: "uncalibrated-export", Message: "the exported weights are those before calibration; " +
			"calibrate each imputation to the totals in " + release.ManifestName + ", or analyze with mi"}})
	}
	_, err = fmt.Fprintf(c.out, "Wrote %s: %d imputation(s) of %d rows.\n", strings.Join(paths, " and "), source.Manifest.Tables(), source.Manifest.Rows)
	return err
}

// lambdaPath turns a.csv.gz into a-lambda.csv.
func lambdaPath(path string) string {
	path = strings.TrimSuffix(path, ".gz")
	return strings.TrimSuffix(path, filepath.Ext(path)) + "-lambda.csv"
}
