package job

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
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

// origin digests everything that decides the release's bytes.
func (j Job) origin() (release.Origin, error) {
	origin, input := release.Origin{Seed: j.Plan.Seed, Count: j.Plan.Imputations()}, sha256.New()
	for role, path := range []string{j.Input, j.Validation, j.Frame, j.Plan.Design.ReplicateFile} {
		fmt.Fprintln(input, role)
		if path != "" {
			if err := digest(input, path); err != nil {
				return origin, fault.Default(fault.CannotRead, err)
			}
		}
	}
	if path := j.Plan.Design.Calibrate; path != "" {
		if err := digest(input, path); err != nil {
			return origin, fault.Default(fault.CannotRead, err)
		}
	}
	plan := j.Plan
	plan.Seed, plan.Validation, plan.SamplingFrame, plan.Design.ReplicateFile = 0, nil, nil, ""
	plan.Kind, plan.M = cmp.Or(plan.Kind, release.Multiple), origin.Count
	plan.Defaults = cmp.Or(plan.Defaults, impute.DefaultsFlexible)
	text, err := json.Marshal(plan)
	origin.Input = fmt.Sprintf("%x", input.Sum(nil))
	origin.Plan = fmt.Sprintf("%x", sha256.Sum256(fmt.Appendf(text, "%s %v %#v", cmp.Or(j.FileFormat, arrowio.Parquet), j.Compact, j.Reading)))
	return origin, err
}

func pipeError(path string) error {
	return fault.New(fault.CannotRead, "input",
		"%s is a pipe, and every part must read the input again; save it to a file", path)
}

// digest reads a file, or those of a directory.
func digest(hash io.Writer, root string) error {
	if info, err := os.Stat(root); root == "-" || err == nil && !info.IsDir() && !info.Mode().IsRegular() {
		return pipeError(root)
	}
	root, err := filepath.EvalSymlinks(root)
	if err != nil {
		return err
	}
	return filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		if entry.Type()&fs.ModeNamedPipe != 0 {
			return pipeError(path)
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
	var differs string
	switch {
	case parts.Origin.Input != origin.Input:
		differs = "input"
	case parts.Origin.Plan != origin.Plan:
		differs = "plan"
	case parts.Origin.Seed != origin.Seed && j.Seeded:
		differs = "seed"
	default:
		j.Plan.Seed = parts.Origin.Seed
		return parts, nil
	}
	return nil, fault.New(fault.OutputExists, "output",
		"%s holds parts made from another %s; delete it to start again", release.PartsDir(j.Output), differs)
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

// Assemble seals the parts and runs the analyses. A job with no input takes the parts on trust.
func (j Job) Assemble(ctx context.Context, progress Progress) (*Outcome, error) {
	parts, err := release.OpenParts(j.Output)
	if err == nil && j.Input != "" {
		parts, err = j.joinParts()
	}
	if err != nil {
		return nil, err
	}
	outcome := new(Outcome)
	if outcome.Manifest, err = parts.Assemble(ctx, j.writeOptions(ctx, progress, outcome)); err == nil {
		j.addReport(ctx, progress, outcome)
	}
	return outcome, err
}
