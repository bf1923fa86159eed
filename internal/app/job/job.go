// Package job describes a batch run: an input, a plan, a release and its analyses.
// Flags and job files both build one.
package job

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/base/rng"
	"github.com/mi/mi/internal/kind"
)

// Job is a batch run.
type Job struct {
	Input, Output string
	// Report is the path of the page to write, or empty for none.
	Report string
	// Validation and Frame are the paths of the plan's tables.
	Validation, Frame string
	Reading           arrowio.ReadOptions
	Plan              impute.Plan
	Seeded            bool // whether Plan.Seed was given
	FileFormat        arrowio.Format
	Compact, Force    bool
	Threads           int
	Analyses          []analysis.Request
	Rule              combine.Rule
	// Only, if set, is the one part to make. Resumable makes all the parts, and then the release.
	Only      int
	Resumable bool

	path string // of the job file, if there is one
}

// Outcome is what a job made.
type Outcome struct {
	Manifest release.Manifest
	Result   *analysis.Result  // nil if there were no analyses
	Report   string            // its path, if one was written
	Warnings []release.Warning // from reading the inputs, or from the report
	// Parts is set, in place of the others, if only one part was made.
	Parts *release.Parts
}

// Progress returns the callback for a named stage of the work, or nil.
type Progress func(stage string) func(done, total int)

// Check returns an error if the job could not be carried out on any data.
func (j Job) Check() error {
	if j.Validation != "" {
		j.Plan.Validation = new(arrowio.Table)
	}
	if j.Frame != "" {
		j.Plan.SamplingFrame = new(arrowio.Table)
	}
	if j.Plan.Stream && (j.Compact || j.FileFormat == arrowio.Arrow) {
		return fault.New(fault.ConflictingOptions, "stream",
			"only whole Parquet files can be written a row group at a time; leave out %s, or %s and %s",
			fault.Option("stream"), fault.Option("compact"), fault.Option("file_format"))
	}
	return cmp.Or(j.Reading.Check(), j.Plan.Check())
}

func (j Job) inputs() []string {
	paths := []string{j.Input, j.Validation, j.Frame, j.Plan.Design.Calibrate, j.path}
	paths = append(paths, j.companions()...)
	return slices.DeleteFunc(paths, func(path string) bool { return path == "" })
}

// otherReading is for the validation sample and the frame. A sheet or a catalog belongs to the input alone.
func (j Job) otherReading() arrowio.ReadOptions {
	reading := j.Reading
	reading.Sheet = ""
	reading.Catalog = ""
	return reading
}

// companions returns the files that are read with those that the job names, such as a codebook.
func (j Job) companions() []string {
	paths := j.Reading.Sources(j.Input)[1:]
	for _, path := range []string{j.Validation, j.Frame, j.Plan.Design.ReplicateFile, j.Plan.Design.Calibrate} {
		paths = append(paths, j.otherReading().Sources(path)[1:]...)
	}
	return paths
}

// open returns the input, and puts the other tables in the plan.
func (j *Job) open(ctx context.Context) (input *arrowio.Table, closeAll func(), err error) {
	tables := []**arrowio.Table{&input, &j.Plan.Validation, &j.Plan.SamplingFrame}
	closeAll = func() {
		for _, table := range tables {
			if *table != nil {
				_ = (*table).Close()
			}
		}
	}
	input, err = j.Reading.Open(ctx, j.Input)
	if err == nil && j.Validation != "" {
		j.Plan.Validation, err = j.openOther(ctx, j.Validation, "validation")
	}
	if err == nil && j.Frame != "" {
		j.Plan.SamplingFrame, err = j.openOther(ctx, j.Frame, "frame")
	}
	return input, closeAll, err
}

// openOther opens the file that an option names. Advice to choose a sheet would not work for it.
func (j Job) openOther(ctx context.Context, path string, option fault.Option) (*arrowio.Table, error) {
	table, err := j.otherReading().Open(ctx, path)
	if problem, ok := errors.AsType[*fault.Error](err); ok && problem.Option == "sheet" {
		return nil, fault.New(fault.AmbiguousFile, option,
			"%s holds several tables, and %s applies to the input alone; convert the one for %s to a file of its own",
			path, fault.Option("sheet"), option)
	}
	return table, err
}

// Run carries out the job. If it fails, no release appears.
func (j Job) Run(ctx context.Context, progress Progress) (*Outcome, error) {
	outcome, err := j.release(ctx, progress)
	if err == nil {
		j.addReport(ctx, progress, outcome)
	}
	return outcome, err
}

func (j Job) release(ctx context.Context, progress Progress) (*Outcome, error) {
	inParts := j.inParts()
	if err := refusePipes(j.sources()...); inParts && err != nil {
		return nil, err
	}
	table, closeAll, err := j.open(ctx)
	defer closeAll()
	if err != nil {
		return nil, err
	}
	outcome := &Outcome{Warnings: Assumptions(table, j.Plan.Validation, j.Plan.SamplingFrame)}
	write := j.writeOptions(ctx, progress, outcome)
	if err := cmp.Or(release.CheckTarget(j.Output, write), j.checkReport(), j.checkAnalyses(table)); err != nil {
		return nil, err
	}
	if !j.Seeded && j.usesSeed() {
		j.Plan.Seed = rng.NewSeed()
	}
	if inParts {
		return outcome, j.runInParts(ctx, table, progress, write, outcome)
	}
	made, err := j.make(ctx, table, progress)
	if err == nil {
		err = made.Write(ctx, j.Output, write)
	}
	if err == nil {
		outcome.Manifest, err = made.FinalManifest(ctx)
	}
	return outcome, err
}

func (j Job) usesSeed() bool { return !kind.Of(j.Plan.Kind).Means || j.Plan.Bootstrap > 0 }

func (j Job) make(ctx context.Context, table *arrowio.Table, progress Progress) (*release.Release, error) {
	return impute.Run(ctx, table, j.Plan, impute.Options{Threads: j.Threads, Progress: progress("imputing")})
}

// writeOptions has the analyses run on the release before it appears.
func (j Job) writeOptions(ctx context.Context, progress Progress, outcome *Outcome) release.WriteOptions {
	write := release.WriteOptions{Format: j.FileFormat, Compact: j.Compact, Force: j.Force, Inputs: j.inputs(), Threads: j.Threads, Progress: progress("writing")}
	if len(j.Analyses) > 0 {
		write.Accept = func(written *release.Release) (err error) {
			options := analysis.Options{Rule: j.Rule, Threads: j.Threads, Stream: j.Plan.Stream, Progress: progress("analyzing")}
			outcome.Result, err = analysis.OfRelease(ctx, written, options, j.Analyses...)
			return inAnalysis(err)
		}
	}
	return write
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
	if j.Plan.Validation != nil { // It adds columns of its own.
		return nil
	}
	return inAnalysis(analysis.Check(table, added, j.Analyses...))
}

// Assumptions returns the warnings from reading some tables, of which any may be nil.
func Assumptions(tables ...*arrowio.Table) (warnings []release.Warning) {
	for _, table := range slices.DeleteFunc(tables, func(table *arrowio.Table) bool { return table == nil }) {
		for _, message := range table.Warnings() {
			warnings = append(warnings, release.Warning{Code: "file-assumed", Message: table.Source() + ": " + message})
		}
	}
	return warnings
}
