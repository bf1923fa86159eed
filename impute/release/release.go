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
	"sync"

	"github.com/mi/mi/arrowio"
)

// Release is a manifest and its completed tables. It is safe for concurrent use.
type Release struct {
	// Manifest lacks what only making the tables can tell; see Complete.
	Manifest Manifest
	maker    Maker

	mu   sync.Mutex
	logs []*Log // nil if the manifest is complete
}

// Maker makes the table numbered from 1 to m, and says what happened. It must
// give the same for the same number.
type Maker func(ctx context.Context, number int) (*arrowio.Table, Log, error)

// New returns a release whose tables are made each time they are asked for, so
// that memory does not grow with m.
func New(manifest Manifest, maker Maker) (*Release, error) {
	if err := manifest.check(); err != nil {
		return nil, err
	}
	return &Release{Manifest: manifest, maker: maker, logs: make([]*Log, manifest.M)}, nil
}

// Table returns the completed table numbered from 1 to m, which the caller must close.
func (r *Release) Table(ctx context.Context, number int) (*arrowio.Table, error) {
	if number < 1 || number > r.Manifest.M {
		return nil, fmt.Errorf("there is no imputation %d; the release has 1 to %d", number, r.Manifest.M)
	}
	table, log, err := r.maker(ctx, number)
	if err == nil && r.logs != nil {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.logs[number-1] = &log
	}
	return table, err
}

// Complete returns the manifest with the traces and warnings of every imputation,
// making any table that has not been made yet.
func (r *Release) Complete(ctx context.Context) (Manifest, error) {
	logs := make([]Log, len(r.logs))
	for i := range logs {
		if r.log(i) == nil {
			table, err := r.Table(ctx, i+1)
			if err != nil {
				return Manifest{}, err
			}
			_ = table.Close()
		}
		logs[i] = *r.log(i)
	}
	return r.Manifest.with(logs), nil
}

func (r *Release) log(i int) *Log {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.logs[i]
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
	return d.release(dir, true), nil
}

func (d *document) release(dir string, verify bool) *Release {
	return &Release{Manifest: d.Manifest, maker: func(ctx context.Context, number int) (table *arrowio.Table, _ Log, err error) {
		if verify {
			err = d.Files[number-1].verify(dir)
		}
		if err == nil {
			table, err = d.Files[number-1].open(ctx, dir)
		}
		return table, Log{}, err
	}}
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
