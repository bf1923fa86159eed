package main

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/app/job"
)

func newRunCommand() *cobra.Command {
	var (
		given job.Job
		slurm bool
	)
	command := &cobra.Command{
		Use:   "run JOB.toml [--slurm [-- SBATCH-OPTION...]]",
		Short: "Impute, analyze and report in one batch run",
		Long: `Impute, write the release and run the analyses that a job file describes. If any of that fails or
is interrupted, no release appears, and an earlier one stays as it was. Then write a report beside
the release, as OUTPUT-report.html.

With --slurm each imputation is a task of a job array, and a last job assembles them. Options
after -- go to sbatch; --array=%N there lets only N tasks run at once. Running the job again, there
or here, makes only what is missing.`,
		Example: "  mi run testdata/nhanes.toml",
		Args: func(command *cobra.Command, args []string) error {
			if dash := command.ArgsLenAtDash(); slurm && dash >= 0 {
				args = args[:dash]
			}
			return arguments("JOB.toml")(command, args)
		},
	}
	flags := command.Flags()
	flags.BoolVar(&slurm, "slurm", false, "submit the job to Slurm")
	addPartFlags(command, &given)
	addJobFlags(command, &given)
	format := addFormatFlag(command)

	command.PreRunE = func(*cobra.Command, []string) error {
		if slurm && given.Only > 0 {
			return fault.New(fault.ConflictingOptions, "only",
				"--slurm submits every part that is missing; leave --only out")
		}
		return nil
	}
	command.RunE = work(func(ctx context.Context, c *console, args []string) error {
		j, err := c.loadJob(command, args[0], given)
		if err != nil {
			return err
		}
		if slurm {
			return submit(ctx, c, j, args[1:])
		}
		defer limitThreads(j.Threads)()
		outcome, err := j.Run(ctx, c.progress)
		if err != nil {
			return err
		}
		return c.printOutcome(j, outcome, *format)
	})
	return command
}

func addPartFlags(command *cobra.Command, j *job.Job) {
	command.Flags().Var(count{&j.Only, 1}, "only", "make this one imputation or nest, as a part for mi assemble")
	command.Flags().BoolVar(&j.Resumable, "resumable", false, "keep each part as it is made, so that a rerun goes on from there")
}

func addJobFlags(command *cobra.Command, j *job.Job) {
	command.Flags().BoolVar(&j.Force, "force", false, "replace the release that is already in the output directory")
	addThreadsFlag(command.Flags(), &j.Threads)
}

// loadJob reads a job file, and lays over it what the flags gave.
func (c *console) loadJob(command *cobra.Command, path string, given job.Job) (job.Job, error) {
	c.fromJobFile = true
	j, err := job.Load(path)
	j.Force = j.Force || given.Force
	j.Only, j.Resumable = given.Only, given.Resumable
	if command.Flags().Changed("threads") {
		j.Threads = given.Threads
	}
	return j, err
}

func submit(ctx context.Context, c *console, j job.Job, options []string) error {
	s, err := j.Submit(ctx, options)
	if len(s.Arrays) > 0 {
		fmt.Fprintf(c.out, "Submitted %d part(s) as job %s.\n", s.Parts, strings.Join(s.Arrays, ", "))
	}
	if err == nil {
		_, err = fmt.Fprintf(c.out, "Submitted the assembly as job %s. Its results will be in %s.\n", s.Assembly, s.Logs)
	}
	return err
}

func (c *console) printOutcome(j job.Job, outcome *job.Outcome, format outputFormat) error {
	c.stopProgress()
	c.warn(outcome.Warnings)
	if outcome.Report != "" {
		defer io.WriteString(c.log, describeReport(outcome.Report, outcome.Manifest.Confidential())) //nolint:errcheck // As for the rest of the log.
	}
	if outcome.Parts != nil {
		return c.printPart(j, outcome.Parts)
	}
	if outcome.Manifest.Confidential() {
		outcome.Manifest.Seed = nil // Logs get passed around.
	}
	if outcome.Result == nil {
		return c.printRelease(j.Output, outcome.Manifest, format)
	}
	_, _ = io.WriteString(c.log, describeRelease(j.Output, outcome.Manifest))
	for _, warning := range outcome.Manifest.Warnings {
		if !slices.Contains(outcome.Result.Warnings, warning) {
			outcome.Result.Warnings = append(outcome.Result.Warnings, warning)
		}
	}
	return c.printResult(outcome.Result, false, format)
}

func (c *console) printPart(j job.Job, parts *release.Parts) error {
	missing := parts.Missing()
	if slices.Contains(missing, j.Only) { // It was there a moment ago.
		_, err := fmt.Fprintf(c.out, "Part %d of %d is in %s, which another run has assembled.\n",
			j.Only, parts.Origin.Count, j.Output)
		return err
	}
	_, err := fmt.Fprintf(c.out, "Part %d of %d is in %s; %d to go before mi assemble.\n",
		j.Only, parts.Origin.Count, release.PartsDir(j.Output), len(missing))
	return err
}
