// Command mi imputes missing survey data and analyzes the result with the
// combining rule that matches how it was made.
package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"syscall"

	"github.com/spf13/cobra"
)

const (
	exitFailure = 1
	exitUsage   = 2
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // A second Ctrl-C ends the process at once.
	spareMemory()
	os.Exit(run(ctx, os.Args[1:], os.Stdout, os.Stderr))
}

// run runs a command line and returns its exit status.
func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	return execute(ctx, newRootCommand(), args, stdout, stderr)
}

func execute(ctx context.Context, root *cobra.Command, args []string, stdout, stderr io.Writer) (status int) {
	defer func() {
		if cause := recover(); cause != nil {
			f := failureOf(workError{error: fmt.Errorf("%s: %v", internalError, cause)})
			f.print(stderr, root.Name(), wantsJSON(args))
			status = f.status
		}
	}()
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)
	command, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	f := failureOf(err)
	f.print(stderr, command.CommandPath(), wantsJSON(args))
	return f.status
}

func init() { cobra.EnableCommandSorting = false }

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "mi",
		Short: "Impute missing survey data, and analyze it with the matching rule",
		Long: `mi turns an incomplete survey file into a release, and a release into estimates
whose standard errors allow for both the sample design and the imputation.`,
		Example: `  mi impute testdata/nhanes.parquet -o release --weights WTMEC2YR --strata SDMVSTRA --psu SDMVPSU
  mi analyze release 'mean(HI_CHOL)' --by agecat`,
		Version:       versionLine(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.AddCommand(newRunCommand(), newDescribeCommand(), newCheckCommand(), newImputeCommand(), newSynthesizeCommand(), newAnalyzeCommand(), newCombineCommand(),
		newTable1Command(), newImportCommand(), newExportCommand(), newReportCommand(), newAssessCommand(), newConvertCommand(), newVerifyCommand(), newAssembleCommand(),
		newSimulateCommand(), newCompletionCommand(), newManCommand(), newVersionCommand())
	root.SetUsageFunc(printUsage)
	root.SetVersionTemplate("{{.Version}}")
	return root
}

// work adapts a command's body, which runs once its flags have been accepted.
func work(body func(ctx context.Context, c *console, args []string) error) func(*cobra.Command, []string) error {
	return func(command *cobra.Command, args []string) error {
		c := newConsole(command.OutOrStdout(), command.ErrOrStderr())
		defer c.stopProgress()
		if format := command.Flags().Lookup("format"); format != nil && format.Value.String() == string(asJSON) {
			c.hold()
		}
		if threads := command.Flags().Lookup("threads"); threads != nil {
			defer limitThreads(*threads.Value.(count).value)()
		}
		if err := body(command.Context(), c, args); err != nil {
			return workError{error: err, fromJobFile: c.fromJobFile, warnings: c.heldWarnings}
		}
		c.flush()
		return nil
	}
}

// limitThreads holds the whole process to a number of cores, however its parallel
// loops nest, and returns the function that lifts the limit.
func limitThreads(threads int) func() {
	before := runtime.GOMAXPROCS(min(threads, runtime.GOMAXPROCS(0)))
	return func() { runtime.GOMAXPROCS(before) }
}
