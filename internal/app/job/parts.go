package job

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
)

// sources lists the files that decide the release's bytes, with "" for each that the job lacks.
func (j Job) sources() []string {
	design := j.Plan.Design
	return []string{j.Input, j.Validation, j.Frame, design.ReplicateFile, design.Calibrate, j.Reading.Catalog}
}

// origin digests everything that decides the release's bytes. It leaves out where the files are,
// since a task on a cluster reaches them by other paths.
func (j Job) origin() (release.Origin, error) {
	origin := release.Origin{Seed: j.Plan.Seed, Count: j.Plan.Imputations()}
	input := sha256.New()
	for role, path := range j.sources() {
		fmt.Fprintln(input, role)
		if path == "" {
			continue
		}
		for _, file := range (arrowio.ReadOptions{}).Sources(path) {
			if err := digest(input, file); err != nil {
				return origin, fault.Default(fault.CannotRead, err)
			}
		}
	}
	reading := j.Reading
	reading.Catalog = ""
	plan := j.Plan
	plan.Seed, plan.Validation, plan.SamplingFrame, plan.Design.ReplicateFile = 0, nil, nil, ""
	plan.Kind, plan.M = cmp.Or(plan.Kind, release.Multiple), origin.Count
	plan.Defaults = cmp.Or(plan.Defaults, impute.DefaultsFlexible)
	text, err := json.Marshal(plan)
	origin.Input = fmt.Sprintf("%x", input.Sum(nil))
	origin.Plan = fmt.Sprintf("%x", sha256.Sum256(fmt.Appendf(text, "%s %v %#v", cmp.Or(j.FileFormat, arrowio.Parquet), j.Compact, reading)))
	return origin, err
}

// refusePipes returns an error if any of the paths can be read only once. It opens none, which might block.
func refusePipes(paths ...string) error {
	for _, path := range paths {
		info, err := os.Stat(path)
		if path == "-" {
			path = "standard input"
		} else if err != nil || info.IsDir() || info.Mode().IsRegular() {
			continue
		}
		return fault.New(fault.CannotRead, "input",
			"%s is a pipe, and a run in parts must read it again for each; save it to a file", path)
	}
	return nil
}

// digest reads a file, or those of a directory with their folders' names, which may be partition keys.
func digest(hash io.Writer, root string) error {
	if err := refusePipes(root); err != nil {
		return err
	}
	root, err := filepath.EvalSymlinks(root)
	if err != nil {
		return err
	}
	return filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		if err := refusePipes(path); err != nil {
			return err
		}
		if name, err := filepath.Rel(root, path); err == nil {
			fmt.Fprintln(hash, filepath.ToSlash(filepath.Dir(name)))
		}
		file, err := os.Open(path)
		if err != nil {
			return err
		}
		defer file.Close()
		_, err = io.Copy(hash, file)
		return err
	})
}

// joinParts returns the job's parts, and takes their seed if it was given none.
func (j *Job) joinParts() (*release.Parts, error) {
	origin, err := j.origin()
	if err != nil {
		return nil, err
	}
	if j.Only > origin.Count {
		return nil, fault.New(fault.InvalidOption, "only", "there is no part %d; m is %d", j.Only, origin.Count)
	}
	parts, err := release.StartParts(j.Output, origin)
	if err != nil {
		return nil, err
	}
	if err := j.checkOrigin(parts.Origin, origin); err != nil {
		return nil, err
	}
	j.Plan.Seed = parts.Origin.Seed
	return parts, nil
}

// checkOrigin returns an error unless the parts that were found are the job's own.
func (j Job) checkOrigin(found, own release.Origin) error {
	var differs string
	switch {
	case found.Input != own.Input:
		differs = "input"
	case found.Plan != own.Plan:
		differs = "plan"
	case found.Seed != own.Seed && j.Seeded:
		differs = "seed"
	default:
		return nil
	}
	return fault.New(fault.OutputExists, "output",
		"%s holds parts made from another %s; delete it to start again", release.PartsDir(j.Output), differs)
}

// inParts reports whether the job was asked to run in parts, or has some to go on from.
func (j Job) inParts() bool {
	_, err := release.OpenParts(j.Output)
	return j.Only > 0 || j.Resumable || !errors.Is(err, fs.ErrNotExist)
}

func (j Job) runInParts(ctx context.Context, table *arrowio.Table, progress Progress, write release.WriteOptions, outcome *Outcome) error {
	parts, err := j.joinParts()
	if err != nil {
		return err
	}
	missing := slices.DeleteFunc(parts.Missing(), func(number int) bool { return j.Only > 0 && number != j.Only })
	if len(missing) > 0 {
		made, err := j.make(ctx, table, progress)
		if err == nil {
			err = parts.Add(ctx, made, missing, write)
		}
		if err != nil {
			return err
		}
	}
	if j.Only > 0 {
		outcome.Parts = parts
		return nil
	}
	outcome.Manifest, err = parts.Assemble(ctx, write)
	return err
}

// Assemble seals the parts, unless that is done already, and runs the analyses.
// A job with no input takes the parts on trust.
func (j Job) Assemble(ctx context.Context, progress Progress) (*Outcome, error) {
	var origin release.Origin
	if j.Input != "" {
		var err error
		if origin, err = j.origin(); err != nil {
			return nil, err
		}
	}
	outcome := new(Outcome)
	write := j.writeOptions(ctx, progress, outcome)
	parts, err := release.OpenParts(j.Output)
	if err == nil && j.Input != "" {
		err = j.checkOrigin(parts.Origin, origin)
	}
	if err == nil {
		outcome.Manifest, err = parts.Assemble(ctx, write)
	} else if errors.Is(err, fs.ErrNotExist) {
		outcome.Manifest, err = release.Assembled(ctx, j.Output, origin, j.Seeded, write)
		if err == nil && outcome.Manifest.Confidential() && j.hasReport() {
			// That report has warnings which went with the parts, since the release must not hold them.
			outcome.Report = j.Report
			return outcome, nil
		}
	}
	if err != nil {
		return nil, err
	}
	j.addReport(ctx, progress, outcome)
	return outcome, nil
}

// hasReport reports whether the job's report was written after its release.
func (j Job) hasReport() bool {
	page, errPage := os.Stat(j.Report)
	manifest, errManifest := os.Stat(filepath.Join(j.Output, release.ManifestName))
	return errPage == nil && errManifest == nil && !page.ModTime().Before(manifest.ModTime())
}
