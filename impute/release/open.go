package release

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"sync"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/parallel"
)

// Open reads the manifest of a release directory. Each file is checked against
// it when its table is asked for.
func Open(dir string) (*Release, error) {
	d, err := readDocument(dir)
	if err == nil && d.Replicates != nil {
		err = d.Replicates.verify(dir)
	}
	if err != nil {
		return nil, err
	}
	return d.release(dir, true), nil
}

func readDocument(dir string) (*document, error) {
	path := filepath.Join(dir, ManifestName)
	text, err := os.ReadFile(path)
	if info, _ := os.Stat(dir); errors.Is(err, fs.ErrNotExist) || info != nil && !info.IsDir() {
		return nil, fault.New(fault.InvalidRelease, "",
			"%s is not a release: it has no %s; name a directory that mi wrote", dir, ManifestName)
	} else if err != nil {
		return nil, fault.Default(fault.CannotRead, err)
	}
	d, err := parseDocument(text)
	if err != nil {
		return nil, fault.New(fault.InvalidRelease, "", "%s: %w", path, err)
	}
	return d, nil
}

// Verify checks every file of a release against its manifest, and reports all that
// are wrong. It returns the number of files. Zero threads means every core.
func Verify(ctx context.Context, dir string, threads int) (int, error) {
	d, err := readDocument(dir)
	if err != nil {
		return 0, err
	}
	return len(d.all()), d.verify(ctx, dir, threads)
}

func (d *document) verify(ctx context.Context, dir string, threads int) error {
	files := d.all()
	problems := make([]error, len(files))
	err := parallel.For(ctx, threads, len(files), func(_, i int) error {
		if problems[i] = files[i].verify(dir); problems[i] == nil {
			var table *arrowio.Table
			if table, problems[i] = files[i].open(ctx, dir); problems[i] == nil {
				return table.Close()
			}
		}
		return nil
	})
	return errors.Join(append(problems, err)...)
}

func (d *document) release(dir string, verify bool) *Release {
	open := func(ctx context.Context, f file) (*arrowio.Table, error) {
		if verify {
			if err := f.verify(dir); err != nil {
				return nil, err
			}
		}
		return f.open(ctx, dir)
	}
	// It stays open, with the columns that have been decoded, until the release is collected.
	shared := sync.OnceValues(func() (*arrowio.Table, error) { return open(context.Background(), *d.Shared) })
	r := &Release{Manifest: d.Manifest, maker: func(ctx context.Context, number int) (*arrowio.Table, Log, error) {
		table, err := open(ctx, d.Files[number-1])
		if err != nil || d.Shared == nil {
			return table, Log{}, err
		}
		defer table.Close()
		common, err := shared()
		if err == nil {
			table, err = expand(common, table)
		}
		return table, Log{}, fault.Default(fault.InvalidRelease, err)
	}}
	if d.Replicates != nil {
		r.Manifest.Design.ReplicateFile = filepath.Join(dir, d.Replicates.Name)
	}
	return r
}
