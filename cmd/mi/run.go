package main

import (
	"context"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/mi/mi/internal/job"
)

func newRunCommand() *cobra.Command {
	var (
		force   bool
		threads int
	)
	command := &cobra.Command{
		Use:   "run JOB.toml",
		Short: "Impute and analyze in one batch run",
		Long: `Impute, write the release and run the analyses that a job file describes. If any part
fails or is interrupted, no release appears, and an earlier one stays as it was.`,
		Example: "  mi run testdata/nhanes.toml",
		Args:    arguments("JOB.toml"),
	}
	command.Flags().BoolVar(&force, "force", false, "replace the release that is already in the output directory")
	addThreadsFlag(command.Flags(), &threads)
	format := addFormatFlag(command)

	command.RunE = work(func(ctx context.Context, c *console, args []string) error {
		j, err := job.Load(args[0])
		if err != nil {
			return err
		}
		if j.Force = j.Force || force; command.Flags().Changed("threads") {
			j.Threads = threads
		}
		defer limitThreads(j.Threads)()
		outcome, err := j.Run(ctx, c.progress)
		if err != nil {
			return err
		}
		if outcome.Result == nil {
			return c.printRelease(j.Output, outcome.Manifest, *format)
		}
		c.stopProgress()
		_, _ = io.WriteString(c.log, describeRelease(j.Output, outcome.Manifest))
		for _, warning := range outcome.Manifest.Warnings {
			if !slices.Contains(outcome.Result.Warnings, warning) {
				outcome.Result.Warnings = append(outcome.Result.Warnings, warning)
			}
		}
		return c.printResult(outcome.Result, false, *format)
	})
	return command
}
