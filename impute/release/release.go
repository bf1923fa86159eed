// Package release is a set of completed data files with a manifest that says how
// they were made: in memory, and as a directory on disk.
package release

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/mi/mi/arrowio"
)

// Release is a manifest and its completed tables. It is safe for concurrent use.
type Release struct {
	Manifest Manifest
	table    func(ctx context.Context, number int) (*arrowio.Table, error)
}

// New returns a release whose tables are made on demand, so that memory does not
// grow with m. The function must give the same table for the same number.
func New(manifest Manifest, table func(ctx context.Context, number int) (*arrowio.Table, error)) (*Release, error) {
	if err := manifest.check(); err != nil {
		return nil, err
	}
	return &Release{manifest, table}, nil
}

// Table returns the completed table numbered from 1 to m, which the caller must close.
func (r *Release) Table(ctx context.Context, number int) (*arrowio.Table, error) {
	if number < 1 || number > r.Manifest.M {
		return nil, fmt.Errorf("there is no imputation %d; the release has 1 to %d", number, r.Manifest.M)
	}
	return r.table(ctx, number)
}

// Open reads the manifest of a release directory. Each file is checked against
// it when its table is asked for.
func Open(dir string) (*Release, error) {
	path := filepath.Join(dir, ManifestName)
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s is not a release: it has no %s; name a directory that mi impute wrote, or a data file", dir, ManifestName)
	} else if err != nil {
		return nil, err
	}
	d, err := parseDocument(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return New(d.Manifest, func(ctx context.Context, number int) (*arrowio.Table, error) {
		if err := d.Files[number-1].verify(dir); err != nil {
			return nil, err
		}
		return d.Files[number-1].open(ctx, dir)
	})
}

func (f file) open(ctx context.Context, dir string) (*arrowio.Table, error) {
	table, err := arrowio.Open(ctx, filepath.Join(dir, f.Name))
	if err == nil && table.Rows() != f.Rows {
		_ = table.Close()
		return nil, fmt.Errorf("%s has %d rows, not the %d in its manifest; copy or make the release again", table.Source(), table.Rows(), f.Rows)
	}
	return table, err
}

func (f file) verify(dir string) error {
	path := filepath.Join(dir, f.Name)
	content, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%s is missing; copy or make the release again", path)
	} else if err != nil {
		return err
	}
	defer content.Close()
	hash := sha256.New()
	if _, err := io.Copy(hash, content); err != nil {
		return err
	}
	if hex.EncodeToString(hash.Sum(nil)) != f.SHA256 {
		return fmt.Errorf("%s has changed since it was written: its checksum is not the manifest's; copy or make the release again", path)
	}
	return nil
}
