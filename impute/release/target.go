package release

import (
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/durable"
	"github.com/mi/mi/internal/base/suggest"
)

// CheckTarget returns the error that Write would for this directory and these
// options, so that a caller can learn of it before a long computation.
func CheckTarget(dir string, options WriteOptions) error {
	if f := options.Format; f != "" && f != arrowio.Parquet && f != arrowio.Arrow {
		return fault.New(fault.InvalidOption, "file_format",
			"a release cannot be written as %q; choose from parquet, arrow", f)
	}
	if dir == "" {
		return fault.New(fault.MissingOption, "output", "the release needs a directory; name one")
	}
	target, err := os.Stat(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return fault.Default(fault.CannotWrite, err)
	}
	for _, input := range options.Inputs {
		if durable.Contains(target, input) {
			return fault.New(fault.ConflictingOptions, "output",
				"the output %s is or contains the input %s; write the release somewhere else", dir, input)
		}
	}
	if !target.IsDir() {
		return fault.New(fault.OutputExists, "output",
			"%s is a file, and a release is a directory; choose another name", dir)
	}
	present, err := os.ReadDir(dir)
	if err != nil || len(present) == 0 {
		return fault.Default(fault.CannotWrite, err)
	}
	foreign, isRelease := foreignFiles(dir, present)
	switch {
	case !isRelease:
		return fault.New(fault.OutputExists, "output",
			"%s exists and is not a release, so it will not be replaced; choose another name", dir)
	case !options.Force:
		return fault.New(fault.OutputExists, "force",
			"%s already holds a release; replace it with %s, or choose another name", dir, fault.Option("force"))
	case target.Mode().Perm()&0o222 == 0:
		return fault.New(fault.CannotWrite, "output", "%s is read-only; make it writable, or choose another name", dir)
	case len(foreign) > 0:
		return fault.New(fault.OutputExists, "output",
			"replacing %s would delete %s, which is not part of the release; move it first",
			dir, suggest.List(foreign))
	}
	return nil
}

// foreignFiles lists what a release directory holds besides the release.
func foreignFiles(dir string, present []fs.DirEntry) (foreign []string, isRelease bool) {
	var d struct {
		header
		contents
	}
	text, err := os.ReadFile(filepath.Join(dir, ManifestName))
	if err != nil || json.Unmarshal(text, &d) != nil || d.Format != formatName {
		return nil, false
	}
	// File managers leave the last two wherever they have looked.
	own := []string{ManifestName, ".DS_Store", "Thumbs.db"}
	for _, f := range d.all() {
		own = append(own, f.Name)
	}
	for _, entry := range present {
		if entry.IsDir() || !slices.Contains(own, entry.Name()) {
			foreign = append(foreign, entry.Name())
		}
	}
	return foreign, true
}
