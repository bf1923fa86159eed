package release

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"

	"github.com/mi/mi/internal/base/durable"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/kind"
	"github.com/mi/mi/internal/replicate"
)

// ManifestName is the name of the manifest in a release directory.
const ManifestName = "release.json"

const (
	formatName    = "mi-release"
	newestVersion = 2
)

// formatVersion returns the oldest version whose readers analyze the release rightly. A reader of
// version 1 would take no notice of a variance function or random intercepts in conditional means,
// and could not evaluate a cluster's mean among their predictors.
func (m *Manifest) formatVersion() int {
	needsSecond := func(v Variable) bool {
		terms, err := formula.ParseTerms(v.Formula)
		hasClusterMean := err == nil && slices.ContainsFunc(terms.Used(), frame.ReadsOtherRows)
		return v.Variance != "" || len(v.Effects) > 0 || hasClusterMean
	}
	if m.Design.SSU != "" || replicate.HasRange(m.Design.Replicates) { // Version 1 has neither.
		return 2
	}
	if m.Design.Calibrated() { // It would not calibrate.
		return 2
	}
	if kind.Of(m.Kind).Means && slices.ContainsFunc(m.Variables, needsSecond) {
		return 2
	}
	return 1
}

// document is release.json.
type document struct {
	header
	Manifest
	contents
	// Checksum is of the text without its white space, and with this value empty.
	Checksum string `json:"manifest_sha256"`
}

// header and contents are what every format version has.
type header struct {
	Format  string `json:"format"`
	Version int    `json:"format_version"`
}

type contents struct {
	Files []file `json:"files"`
	// Shared has what the tables have in common, in a compact release.
	Shared     *file `json:"shared,omitempty"`
	Replicates *file `json:"replicates,omitempty"`
}

func (c contents) all() []file {
	files := slices.Clone(c.Files)
	for _, side := range []*file{c.Shared, c.Replicates} {
		if side != nil {
			files = append(files, *side)
		}
	}
	return files
}

func parseDocument(text []byte) (*document, error) {
	var d document
	if err := json.Unmarshal(text, &d.header); err != nil {
		return nil, fmt.Errorf("it is damaged (%w); copy or make the release again", err)
	}
	switch {
	case d.Format != formatName || d.Version < 1:
		return nil, errors.New("it was not written by mi")
	case d.Version > newestVersion:
		return nil, fmt.Errorf("it has format version %d, and this mi reads up to version %d; upgrade mi", d.Version, newestVersion)
	}
	err := json.Unmarshal(text, &d)
	if err == nil {
		err = d.check()
	}
	if err == nil && d.Checksum != "" && d.Checksum != checksumOf(bytes.Replace(text, []byte(d.Checksum), nil, 1)) {
		err = errors.New("it has been edited since it was written")
	}
	if err != nil {
		return nil, fmt.Errorf("it is damaged (%w); copy or make the release again", err)
	}
	return &d, nil
}

func checksumOf(text []byte) string {
	var compact bytes.Buffer
	_ = json.Compact(&compact, text) // What is not JSON then has the wrong checksum.
	sum := sha256.Sum256(compact.Bytes())
	return hex.EncodeToString(sum[:])
}

func (d *document) check() error {
	if err := d.Manifest.check(); err != nil {
		return err
	}
	if len(d.Files) != d.Tables() {
		return fmt.Errorf("it lists %d files for m = %d and r = %d", len(d.Files), d.M, d.R)
	}
	if name := d.Design.ReplicateFile; (name == "") != (d.Replicates == nil) || name != "" && name != d.Replicates.Name {
		return fmt.Errorf("the replicate file %q is not in its directory", name)
	}
	seen := map[string]bool{}
	for i, f := range d.all() {
		if !filepath.IsLocal(f.Name) || filepath.Base(f.Name) != f.Name || f.Name == "." {
			return fmt.Errorf("the file %q is not in its directory", f.Name)
		}
		if seen[f.Name] || i < len(d.Files) && (f.Imputation != i+1 || f.Rows != d.Rows) {
			return fmt.Errorf("the entry for %q does not fit the others", f.Name)
		}
		seen[f.Name] = true
	}
	return nil
}

func (d document) write(dir string) error {
	// Empty lists are easier on other programs than nulls.
	d.Variables, d.Warnings = append([]Variable{}, d.Variables...), append([]Warning{}, d.Warnings...)
	var unsealed bytes.Buffer
	if err := d.encode(&unsealed); err != nil {
		return err
	}
	d.Checksum = checksumOf(unsealed.Bytes())
	_, err := durable.Create(filepath.Join(dir, ManifestName), d.encode)
	return err
}

func (d document) encode(w io.Writer) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(d)
}
