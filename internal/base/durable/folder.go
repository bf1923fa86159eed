package durable

import (
	"io"
	"path/filepath"
	"sync"
)

// mostUnsynced bounds the files that a Folder keeps open.
const mostUnsynced = 32

// Folder writes files whose syncs overlap one another and the work that follows, since a disk takes
// about as long over many as over one. No file is safe until Wait returns nil. It is safe for concurrent use.
type Folder struct {
	Path string

	slots   chan struct{}
	syncing sync.WaitGroup
	failed  sync.Once
	err     error
}

// NewFolder is for a directory that exists. The caller must call Wait, even after an error.
func NewFolder(path string) *Folder {
	return &Folder{Path: path, slots: make(chan struct{}, mostUnsynced)}
}

// Create writes a new file, and starts to sync it.
func (f *Folder) Create(name string, write func(io.Writer) error) (size int64, err error) {
	written, err := create(filepath.Join(f.Path, name), write)
	if err != nil {
		return 0, err
	}
	f.slots <- struct{}{}
	f.syncing.Go(func() {
		defer func() { <-f.slots }()
		if err := written.syncAndClose(); err != nil {
			f.failed.Do(func() { f.err = err })
		}
	})
	return written.size, nil
}

// Wait returns when every file is synced and closed, with the error of the first that failed.
func (f *Folder) Wait() error {
	f.syncing.Wait()
	return f.err
}
