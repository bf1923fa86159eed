package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/mi/mi/impute/release"
)

func newVerifyCommand() *cobra.Command {
	var threads int
	command := &cobra.Command{
		Use:   "verify DIR",
		Short: "Check that a release is whole and unaltered",
		Long:  "Check the manifest against its own checksum, and each file's size, checksum and rows against it.",
		Example: `  mi impute testdata/households.csv -o release --model 'income ~ age + size'
  mi verify release`,
		Args: arguments("DIR"),
	}
	addThreadsFlag(command.Flags(), &threads)
	command.RunE = work(func(ctx context.Context, c *console, args []string) error {
		files, err := release.Verify(ctx, releaseDir(args[0]), threads)
		if err == nil {
			_, err = fmt.Fprintf(c.out, "%s is whole: its %d file(s) match its manifest.\n", printable(args[0], ""), files)
		}
		return err
	})
	return command
}
