package main

import (
	"context"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mi/mi/internal/app/job"
)

func newAssembleCommand() *cobra.Command {
	var given job.Job
	command := &cobra.Command{
		Use:   "assemble DIR|JOB.toml",
		Short: "Check the parts that --only made, and seal the release",
		Long: `Check that the parts in DIR.parts are all there, whole, and made from one input, plan and seed;
then make them the release DIR, which is byte for byte what one run would have written.
Given a job file, also check them against it, and run its analyses.`,
		Example: `  mi impute testdata/households.csv -o release -m 2 --only 1
  mi impute testdata/households.csv -o release -m 2 --only 2
  mi assemble release`,
		Args: arguments("DIR"),
	}
	addJobFlags(command, &given)
	format := addFormatFlag(command)
	command.RunE = work(func(ctx context.Context, c *console, args []string) (err error) {
		j := given
		j.Output = strings.TrimSuffix(filepath.Clean(args[0]), ".parts")
		if isFile(args[0]) {
			if j, err = c.loadJob(command, args[0], given); err != nil {
				return err
			}
		}
		outcome, err := j.Assemble(ctx, c.progress)
		if err != nil {
			return err
		}
		return c.printOutcome(j, outcome, *format)
	})
	return command
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.IsDir()
}
