package release

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/durable"
	"github.com/mi/mi/internal/base/memory"
	"github.com/mi/mi/internal/base/parallel"
	"github.com/mi/mi/internal/kind"
)

// WriteOptions controls Write.
type WriteOptions struct {
	// Format is Parquet, the default, or Arrow.
	Format arrowio.Format
	// Compact writes the columns that the tables share only once. It has no effect on a
	// mean or a synthetic release.
	Compact bool
	// Force replaces a release that is already there, and never anything else.
	Force bool
	// Inputs are paths that the target must not be or contain.
	Inputs []string
	// Threads does not change the bytes written. Zero means every core.
	Threads int
	// Progress, if set, is told how many files are done.
	Progress func(done, total int)
	// Accept, if set, is given the release as written, before it appears at the
	// target. If it fails, nothing appears.
	Accept func(*Release) error
}

// Write writes the release to a directory. It appears whole or not at all.
func (r *Release) Write(ctx context.Context, dir string, options WriteOptions) error {
	return r.publish(ctx, dir, options, func(stage *durable.Folder) (contents, error) {
		c := contents{Files: make([]file, r.Manifest.Tables())}
		step := parallel.Counter(len(c.Files), options.Progress)
		err := parallel.For(ctx, r.Manifest.tablesAtOnce(options.Threads, len(c.Files)), len(c.Files), func(_, i int) error {
			defer step()
			return r.writeTable(ctx, stage, i+1, options, &c.Files[i], &c)
		})
		return c, err
	})
}

// tablesAtOnce returns how many of some tables are made side by side.
func (m *Manifest) tablesAtOnce(threads, tables int) int {
	if m.Iterations <= 1 {
		return parallel.Workers(threads, tables)
	}
	if memory.IsLarge(m.Rows, len(m.Variables)) {
		return memory.ChainsAtOnce(threads, tables, true)
	}
	return memory.ChainsInEvenRounds(threads, tables, float64(m.Rows)*float64(len(m.Variables)))
}

// publish has the files put in a stage, seals it with the manifest and moves it into place.
func (r *Release) publish(
	ctx context.Context, dir string, options WriteOptions, fill func(stage *durable.Folder) (contents, error),
) error {
	if path := r.Manifest.Design.ReplicateFile; path != "" {
		options.Inputs = append(slices.Clip(options.Inputs), path)
	}
	if err := CheckTarget(dir, options); err != nil {
		return err
	}
	stage, err := newStage(dir)
	if err != nil {
		return err
	}
	defer stage.discard()

	d := document{header: header{formatName, r.Manifest.formatVersion()}}
	folder := durable.NewFolder(stage.dir)
	if d.contents, err = fill(folder); err == nil {
		d.Manifest, err = r.FinalManifest(ctx)
	}
	if err == nil {
		d.Manifest = d.published().withReplicates(d.contents)
		err = d.write(stage.dir)
	}
	if err := cmp.Or(err, folder.Wait()); err != nil {
		return stage.hide(fmt.Errorf("%s was not written: %w", dir, err))
	}
	if options.Accept != nil {
		if err := options.Accept(d.release(stage.dir, false)); err != nil {
			return stage.hide(err)
		}
	}
	// The target may have changed while we wrote.
	if err := cmp.Or(ctx.Err(), CheckTarget(dir, options)); err != nil {
		return err
	}
	return stage.commit(options.Force)
}

// withReplicates points the design at the release's own copy.
func (m Manifest) withReplicates(c contents) Manifest {
	if c.Replicates != nil {
		m.Design.ReplicateFile = c.Replicates.Name
	}
	return m
}

// writeTable writes the side files too, with the first table.
func (r *Release) writeTable(
	ctx context.Context, dir *durable.Folder, number int, options WriteOptions, entry *file, sides *contents,
) error {
	table, err := r.Table(ctx, number)
	if err != nil {
		return err
	}
	defer table.Close()
	m, format := &r.Manifest, cmp.Or(options.Format, arrowio.Parquet)
	if table.Rows() != m.Rows {
		return fault.New(fault.InvalidData, "",
			"imputation %d has %d rows, not the %d in the manifest", number, table.Rows(), m.Rows)
	}
	traits := kind.Of(m.Kind)
	compact := options.Compact && !traits.Means && !traits.Synthetic && len(m.Variables) > 0
	own := table
	if number == 1 && m.Design.ReplicateFile != "" {
		sides.Replicates = new(file)
		*sides.Replicates, err = copyReplicates(ctx, m.Design, dir, format)
	}
	if number == 1 && compact && err == nil {
		if own, err = m.sharedPart(table); err == nil {
			sides.Shared = new(file)
			*sides.Shared, err = writeFile(ctx, own, dir, "shared", format)
		}
	}
	stem := fmt.Sprintf("imputation-%03d", number)
	if compact && err == nil {
		stem = fmt.Sprintf("cells-%03d", number) // Nobody should take it for a whole table.
		own, err = m.ownPart(table)
	}
	if err == nil {
		*entry, err = writeFile(ctx, own, dir, stem, format)
	}
	entry.Imputation = number
	if m.R > 1 {
		entry.Nest = (number-1)/m.R + 1
	}
	return err
}

// copyReplicates leaves behind any other columns, which were never meant for release.
func copyReplicates(ctx context.Context, design survey.Spec, dir *durable.Folder, format arrowio.Format) (file, error) {
	table, err := arrowio.Open(ctx, design.ReplicateFile)
	if err != nil {
		return file{}, err
	}
	defer table.Close()
	design = survey.Spec{Replicates: design.Replicates, ReplicateID: design.ReplicateID}
	return writeFile(ctx, table.Without(slices.DeleteFunc(table.Names(), design.Describes)...), dir, "replicates", format)
}
