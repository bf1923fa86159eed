// Package release is a set of completed data files with a manifest that says how
// they were made: in memory, and as a directory on disk.
package release

import (
	"context"
	"sync"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
)

// Release is a manifest and its completed tables. It is safe for concurrent use.
type Release struct {
	// Manifest lacks, in a release that is not yet written, what only making the tables can tell; see FinalManifest.
	Manifest Manifest
	maker    Maker

	mu   sync.Mutex
	logs []*Log // nil if the manifest is complete
}

// Maker makes the table numbered from 1 to m × r, and says what happened. It must
// give the same for the same number.
type Maker func(ctx context.Context, number int) (*arrowio.Table, Log, error)

// New returns a release whose tables are made each time they are asked for, so
// that memory does not grow with m.
func New(manifest Manifest, maker Maker) (*Release, error) {
	if err := manifest.check(); err != nil {
		return nil, err
	}
	return &Release{Manifest: manifest, maker: maker, logs: make([]*Log, manifest.Tables())}, nil
}

// Table returns the completed table numbered from 1 to m × r, which the caller must close.
func (r *Release) Table(ctx context.Context, number int) (*arrowio.Table, error) {
	if number < 1 || number > r.Manifest.Tables() {
		return nil, fault.New(fault.InvalidOption, "",
			"there is no imputation %d; the release has 1 to %d", number, r.Manifest.Tables())
	}
	table, log, err := r.maker(ctx, number)
	if err == nil && r.logs != nil {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.logs[number-1] = &log
	}
	return table, fault.Default(fault.InvalidData, err)
}

// FinalManifest returns the manifest with the traces and warnings of every imputation,
// making any table that has not been made yet.
func (r *Release) FinalManifest(ctx context.Context) (Manifest, error) {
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
