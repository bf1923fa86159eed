package release

import (
	"cmp"
	"context"
	"os"
	"path/filepath"

	"github.com/mi/mi/fault"
)

// Read calls use with the release in a directory, while it checks every file as [Verify] does. That is
// quicker than [Open], which checks a file before each use of it. The price is that use may be given
// damaged data: it must show and save nothing, and what it finds holds only if Read returns nil.
// An error in the files is returned before that of use. Zero threads means every core.
func Read(ctx context.Context, dir string, threads int, use func(context.Context, *Release) error) error {
	d, err := readDocument(dir)
	if err != nil {
		return err
	}
	files := d.all()
	before := make([]os.FileInfo, len(files))
	for i, f := range files {
		if before[i], err = f.stat(dir); err != nil {
			return cmp.Or(d.verify(ctx, dir, threads), err) // It reports them all.
		}
	}

	using, stop := context.WithCancel(ctx)
	defer stop()
	verified := make(chan error, 1)
	go func() {
		err := d.verify(ctx, dir, threads)
		if err != nil {
			stop()
		}
		verified <- err
	}()
	err = use(using, d.release(dir, false))
	if err := <-verified; err != nil {
		return err
	}
	for i, f := range files {
		if err := checkUnchanged(filepath.Join(dir, f.Name), before[i]); err != nil {
			return err
		}
	}
	return err
}

// checkUnchanged covers the time between a file's checksum and its last use, in which another run may replace it.
func checkUnchanged(path string, before os.FileInfo) error {
	after, err := os.Stat(path)
	if err == nil && os.SameFile(before, after) && after.Size() == before.Size() && after.ModTime().Equal(before.ModTime()) {
		return nil
	}
	return fault.New(fault.InvalidRelease, "", "%s changed while it was being read; try again when nothing is writing it", path)
}
