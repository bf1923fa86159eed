package release

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/durable"
)

// file is a data file's entry in the manifest.
type file struct {
	Name       string `json:"name"`
	Imputation int    `json:"imputation,omitempty"`
	Nest       int    `json:"nest,omitempty"`
	Rows       int    `json:"rows"`
	Bytes      int64  `json:"bytes"`
	SHA256     string `json:"sha256"`
}

func writeFile(
	ctx context.Context, table *arrowio.Table, dir *durable.Folder, stem string, format arrowio.Format,
) (f file, err error) {
	f = file{Name: stem + "." + string(format), Rows: table.Rows()}
	f.Bytes, err = dir.Create(f.Name, func(w io.Writer) (err error) {
		hashing := newHashingWriter(w)
		failure := table.Write(ctx, hashing, format)
		f.SHA256, err = hashing.finish()
		return cmp.Or(failure, err)
	})
	return f, err
}

func (f file) open(ctx context.Context, dir string) (*arrowio.Table, error) {
	table, err := arrowio.Open(ctx, filepath.Join(dir, f.Name))
	if err == nil && table.Rows() != f.Rows {
		_ = table.Close()
		return nil, fault.New(fault.InvalidRelease, "",
			"%s has %d rows, not the %d in its manifest; copy or make the release again",
			table.Source(), table.Rows(), f.Rows)
	}
	return table, err
}

// stat makes the checks that need not read the file.
func (f file) stat(dir string) (os.FileInfo, error) {
	path := filepath.Join(dir, f.Name)
	info, err := os.Stat(path)
	home, _ := os.Stat(dir)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, fault.New(fault.InvalidRelease, "", "%s is missing; copy or make the release again", path)
	case err != nil:
		return nil, fault.Default(fault.CannotRead, err)
	case !info.Mode().IsRegular() || !durable.Contains(home, path):
		return nil, fault.New(fault.InvalidRelease, "",
			"%s is not a file inside the release; put the file itself there, not a link", path)
	case info.Size() < f.Bytes:
		return nil, fault.New(fault.InvalidRelease, "",
			"%s has changed since it was written: it is truncated, to %d of %d bytes; copy or make the release again",
			path, info.Size(), f.Bytes)
	}
	return info, nil
}

// verify returns an error unless the file is the one that the manifest describes.
func (f file) verify(dir string) error {
	if _, err := f.stat(dir); err != nil {
		return err
	}
	path := filepath.Join(dir, f.Name)
	content, err := os.Open(path)
	if err != nil {
		return fault.Default(fault.CannotRead, err)
	}
	defer content.Close()
	hash := sha256.New()
	buffer := spareBlocks.Get().(*block)
	defer spareBlocks.Put(buffer)
	const inCache = 1 << 18
	if _, err := io.CopyBuffer(hash, struct{ io.Reader }{content}, buffer.data[:inCache]); err != nil {
		return fault.Default(fault.CannotRead, err)
	}
	if hex.EncodeToString(hash.Sum(nil)) != f.SHA256 {
		return fault.New(fault.InvalidRelease, "",
			"%s has changed since it was written, or is another file: its checksum is not the manifest's; "+
				"copy or make the release again",
			path)
	}
	return nil
}
