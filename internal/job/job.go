// Package job describes a batch run: an input, a plan, a release and its analyses.
// Flags and job files both build one.
package job

import (
	"context"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/rng"
)

// Job is a batch run.
type Job struct {
	Input, Output string
	Plan          impute.Plan
	Seeded        bool // whether Plan.Seed was given
	FileFormat    arrowio.Format
	Force         bool
	Threads       int
	Analyses      []analysis.Request
	Rule          combine.Rule

	path string // of the job file, if there is one
}

// Outcome is what a job made.
type Outcome struct {
	Manifest release.Manifest
	Result   *analysis.Result // nil if there were no analyses
}

// Progress returns the callback for a named stage of the work, or nil.
type Progress func(stage string) func(done, total int)

// Run carries out the job. If any part fails, no release appears.
func (j Job) Run(ctx context.Context, progress Progress) (*Outcome, error) {
	write := release.WriteOptions{Format: j.FileFormat, Force: j.Force, Inputs: []string{j.Input, j.path}, Threads: j.Threads}
	if j.path == "" {
		write.Inputs = write.Inputs[:1]
	}
	table, err := arrowio.Open(ctx, j.Input)
	if err != nil {
		return nil, err
	}
	defer table.Close()
	if err := release.CheckTarget(j.Output, write); err != nil {
		return nil, err
	}
	if err := j.checkAnalyses(table); err != nil {
		return nil, err
	}
	if !j.Seeded && j.Plan.Kind != release.Mean { // Conditional means use no random numbers.
		j.Plan.Seed = rng.NewSeed()
	}
	made, err := impute.Run(ctx, table, j.Plan, impute.Options{Threads: j.Threads, Progress: progress("imputing")})
	if err != nil {
		return nil, err
	}
	outcome := new(Outcome)
	write.Progress = progress("writing")
	if len(j.Analyses) > 0 {
		write.Accept = func(written *release.Release) (err error) {
			options := analysis.Options{Rule: j.Rule, Threads: j.Threads, Progress: progress("analyzing")}
			outcome.Result, err = analysis.OfRelease(ctx, written, options, j.Analyses...)
			return err
		}
	}
	if err := made.Write(ctx, j.Output, write); err != nil {
		return nil, err
	}
	outcome.Manifest, err = made.Complete(ctx)
	return outcome, err
}

// checkAnalyses finds slips in the analyses before the imputation has cost anything.
func (j Job) checkAnalyses(table *arrowio.Table) error {
	if len(j.Analyses) == 0 {
		return nil
	}
	var added []string
	for _, v := range j.Plan.Variables {
		added = append(added, v.Name)
	}
	return analysis.Check(table, added, j.Analyses...)
}
