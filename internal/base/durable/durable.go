// Package durable writes files so that a crash or a full disk leaves the old one or the
// whole new one.
package durable

import (
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/mi/mi/fault"
)

// Create writes a new file and syncs it.
func Create(path string, write func(io.Writer) error) (size int64, err error) {
	written, err := create(path, write)
	if err != nil {
		return 0, err
	}
	return written.size, written.syncAndClose()
}

// create leaves the file open, unless it fails.
func create(path string, write func(io.Writer) error) (*file, error) {
	out, err := os.Create(path)
	if err != nil {
		return nil, err
	}
	f := &file{out: out}
	if err := write(f); err != nil {
		return nil, errors.Join(err, f.close())
	}
	return f, nil
}

// Partial returns a hidden name beside a target, to write to first.
func Partial(target string) string {
	return filepath.Join(filepath.Dir(target), "."+filepath.Base(target)+".partial-"+rand.Text()[:8])
}

// WriteFile writes beside the path, syncs and renames.
func WriteFile(path string, write func(io.Writer) error) error {
	target := path
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		target = resolved
	}
	partial := Partial(target)
	defer os.Remove(partial) //nolint:errcheck // Gone already, if all went well.
	_, err := Create(partial, write)
	if err == nil {
		err = os.Rename(partial, target)
	}
	if problem, ok := errors.AsType[*fs.PathError](err); ok && problem.Path == partial {
		return fault.New(fault.CannotWrite, "",
			"%s was not written: %w; check that its directory exists, can be written to and has room",
			path, problem.Err)
	} else if err != nil {
		return fault.New(fault.CannotWrite, "", "%s was not written: %w", path, err)
	}
	SyncDir(filepath.Dir(target))
	return nil
}

// Link gives a file a second name or, where the file system cannot, copies it.
func Link(from, to string) error {
	if os.Link(from, to) == nil {
		return nil
	}
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer source.Close()
	_, err = Create(to, func(w io.Writer) error {
		_, err := io.Copy(w, source)
		return err
	})
	return err
}

// Remove deletes a directory if it can, so that a crash leaves it whole or hidden.
func Remove(dir string) {
	if hidden := Partial(dir); os.Rename(dir, hidden) == nil {
		_ = os.RemoveAll(hidden)
	}
}

// SyncDir is best effort, since Windows and some network file systems refuse it.
func SyncDir(path string) {
	if dir, err := os.Open(path); err == nil {
		_ = dir.Sync()
		_ = dir.Close()
	}
}

// CheckFile returns an error if writing a file would replace something unasked, or
// change an input: a file, or anything in a directory.
func CheckFile(path string, force bool, inputs []string) error {
	for _, input := range inputs {
		if info, err := os.Stat(input); err == nil && (Contains(info, path) || Contains(info, filepath.Dir(path))) {
			return fault.New(fault.ConflictingOptions, "",
				"the output %s is or lies in the input %s; write it somewhere else", path, input)
		}
	}
	switch info, err := os.Stat(path); {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return fault.Default(fault.CannotWrite, err)
	case !info.Mode().IsRegular():
		return fault.New(fault.OutputExists, "", "%s exists and is not a file; choose another name", path)
	case !force:
		return fault.New(fault.OutputExists, "force",
			"%s already exists; replace it with %s, or choose another name", path, fault.Option("force"))
	case info.Mode().Perm()&0o222 == 0:
		return fault.New(fault.CannotWrite, "", "%s is read-only; make it writable, or choose another name", path)
	}
	return nil
}

// Contains compares files, not names, so links and letter case cannot fool it.
func Contains(outer fs.FileInfo, path string) bool {
	path, err := filepath.EvalSymlinks(path)
	if err == nil {
		path, err = filepath.Abs(path)
	}
	for below := ""; err == nil && path != below; below, path = path, filepath.Dir(path) {
		if info, err := os.Stat(path); err == nil && os.SameFile(info, outer) {
			return true
		}
	}
	return false
}
