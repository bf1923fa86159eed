// Command mi imputes missing survey data and analyzes the result with the
// combining rule that matches how it was made.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/mi/mi/fault"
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
func run(ctx context.Context, args []string, stdout, stderr io.Writer) (status int) {
	defer func() {
		if cause := recover(); cause != nil {
			fmt.Fprintf(stderr, "mi: internal error, please report it: %v\n", cause)
			status = exitFailure
		}
	}()
	root := newRootCommand()
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)
	command, err := root.ExecuteContextC(ctx)
	_, failed := errors.AsType[failure](err)
	switch {
	case err == nil:
		return 0
	case errors.Is(err, context.Canceled):
		fmt.Fprintln(stderr, "mi: interrupted; nothing was written")
		return exitFailure
	case failed:
		fmt.Fprintf(stderr, "mi: %s\n", printable(fault.Word(err, asFlag), "\n"))
		return exitFailure
	}
	fmt.Fprintf(stderr, "mi: %s\nRun '%s --help' for usage.\n", fault.Word(err, asFlag), command.CommandPath())
	return exitUsage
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
	root.AddCommand(newRunCommand(), newDescribeCommand(), newImputeCommand(), newSynthesizeCommand(), newAnalyzeCommand(), newCombineCommand(),
		newImportCommand(), newExportCommand(), newReportCommand(), newAssessCommand(), newConvertCommand(), newVerifyCommand(), newAssembleCommand(),
		newSimulateCommand(), newCompletionCommand(), newManCommand(), newVersionCommand())
	root.SetUsageFunc(printUsage)
	root.SetVersionTemplate("{{.Version}}")
	return root
}

// failure marks an error in the work itself. Any other is wrong usage.
type failure struct{ error }

func (f failure) Unwrap() error { return f.error }

// work adapts a command's body, which runs once its flags have been accepted.
func work(body func(ctx context.Context, c *console, args []string) error) func(*cobra.Command, []string) error {
	return func(command *cobra.Command, args []string) error {
		c := newConsole(command.OutOrStdout(), command.ErrOrStderr())
		defer c.stopProgress()
		if threads := command.Flags().Lookup("threads"); threads != nil {
			defer limitThreads(*threads.Value.(count).value)()
		}
		if err := body(command.Context(), c, args); err != nil {
			return failure{err}
		}
		return nil
	}
}

// limitThreads holds the whole process to a number of cores, however its parallel
// loops nest, and returns the function that lifts the limit.
func limitThreads(threads int) func() {
	before := runtime.GOMAXPROCS(min(threads, runtime.GOMAXPROCS(0)))
	return func() { runtime.GOMAXPROCS(before) }
}
