package release

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/durable"
	"github.com/mi/mi/internal/suggest"
)

// CheckTarget returns the error that Write would for this directory and these
// options, so that a caller can learn of it before a long computation.
func CheckTarget(dir string, options WriteOptions) error {
	if f := options.Format; f != "" && f != arrowio.Parquet && f != arrowio.Arrow {
		return fmt.Errorf("a release cannot be written as %q; choose from parquet, arrow", f)
	}
	if dir == "" {
		return errors.New("the release needs a directory; name one")
	}
	target, err := os.Stat(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	for _, input := range options.Inputs {
		if durable.Contains(target, input) {
			return fmt.Errorf("the output %s is or contains the input %s; write the release somewhere else", dir, input)
		}
	}
	if !target.IsDir() {
		return fmt.Errorf("%s is a file, and a release is a directory; choose another name", dir)
	}
	present, err := os.ReadDir(dir)
	if err != nil || len(present) == 0 {
		return err
	}
	foreign, isRelease := foreignFiles(dir, present)
	switch {
	case !isRelease:
		return fmt.Errorf("%s exists and is not a release, so it will not be replaced; choose another name", dir)
	case !options.Force:
		return fmt.Errorf("%s already holds a release; replace it with --force, or choose another name", dir)
	case target.Mode().Perm()&0o222 == 0:
		return fmt.Errorf("%s is read-only; make it writable, or choose another name", dir)
	case len(foreign) > 0:
		return fmt.Errorf("replacing %s would delete %s, which is not part of the release; move it first", dir, suggest.List(foreign))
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
