package durable

import (
	"errors"
	"os"
	"sync"
	"sync/atomic"
)

// syncEvery is how many bytes are written between early syncs.
const syncEvery = 16 << 20

// file is a new file that goes to the disk while it is written, so that the last sync has little to wait for.
type file struct {
	out          *os.File
	size, synced int64

	early    sync.WaitGroup
	busy     atomic.Bool
	earlyErr error // The system reports a failed write only once, so no later sync would.
}

func (f *file) Write(p []byte) (int, error) {
	n, err := f.out.Write(p)
	f.size += int64(n)
	if f.size-f.synced >= syncEvery && f.busy.CompareAndSwap(false, true) {
		f.synced = f.size
		f.early.Go(func() {
			defer f.busy.Store(false)
			if err := f.out.Sync(); err != nil {
				f.earlyErr = err
			}
		})
	}
	return n, err
}

func (f *file) close() error {
	f.early.Wait()
	return errors.Join(f.earlyErr, f.out.Close())
}

func (f *file) syncAndClose() error {
	err := f.out.Sync()
	return errors.Join(err, f.close())
}
