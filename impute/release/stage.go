package release

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/durable"
)

// stage is a directory beside the target, which becomes the target by a rename.
type stage struct {
	dir     string
	target  string
	shown   string   // the target as the user wrote it
	parents []string // that we made, deepest first
}

func newStage(target string) (*stage, error) {
	s := &stage{shown: filepath.Clean(target)}
	if resolved, err := filepath.EvalSymlinks(target); err == nil {
		target = resolved
	}
	var err error
	if s.target, err = filepath.Abs(target); err != nil {
		return nil, fault.Default(fault.CannotWrite, err)
	}
	for parent := filepath.Dir(s.target); !exists(parent) && parent != filepath.Dir(parent); parent = filepath.Dir(parent) {
		s.parents = append(s.parents, parent)
	}
	s.dir = durable.Partial(s.target)
	if err := os.MkdirAll(s.dir, 0o777); err != nil {
		s.discard()
		return nil, fault.New(fault.CannotWrite, "output",
			"cannot write beside %s: %w; choose another place", s.shown, errors.Unwrap(err))
	}
	return s, nil
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return !errors.Is(err, fs.ErrNotExist)
}

// discard removes the stage: the new release before a commit, and the old one after.
func (s *stage) discard() {
	_ = os.RemoveAll(s.dir)
	for _, parent := range s.parents {
		_ = os.Remove(parent) // Only if it is empty.
	}
}

// commit moves the stage to the target. Unless it may replace what is there, only an empty directory gives way,
// so that of two runs that both found the place free, the second fails.
func (s *stage) commit(replace bool) error {
	durable.SyncDir(s.dir)
	_ = syscall.Rmdir(s.target) // Only if it is an empty directory.
	err := os.Rename(s.dir, s.target)
	if err != nil && exists(s.target) {
		if !replace {
			return s.refusal(err)
		}
		if err = durable.Exchange(s.dir, s.target); err != nil {
			err = s.replaceInTwoSteps()
		}
	}
	if err != nil {
		return fault.New(fault.CannotWrite, "output", "cannot put the release at %s: %w", s.shown, err)
	}
	durable.SyncDir(filepath.Dir(s.target))
	return nil
}

// refusal explains why the stage could not take the place of a target that exists.
func (s *stage) refusal(cause error) error {
	if !exists(filepath.Join(s.target, ManifestName)) {
		return fault.New(fault.CannotWrite, "output", "cannot put the release at %s: %w", s.shown, cause)
	}
	return fault.New(fault.OutputExists, "force",
		"another run has just put a release at %s; replace it with %s, or choose another name",
		s.shown, fault.Option("force"))
}

// replaceInTwoSteps is for file systems that cannot swap directories. A crash
// between the steps leaves both releases whole, beside the target.
func (s *stage) replaceInTwoSteps() error {
	old := s.dir + "-old"
	if err := os.Rename(s.target, old); err != nil {
		return err
	}
	if err := os.Rename(s.dir, s.target); err != nil {
		return errors.Join(err, os.Rename(old, s.target))
	}
	s.dir = old
	return nil
}

// hide rewords an error that names the stage, which the user never sees.
func (s *stage) hide(err error) error {
	return stageError{cause: fault.Default(fault.CannotWrite, err), dir: s.dir, shown: s.shown}
}

type stageError struct {
	cause      error
	dir, shown string
}

func (e stageError) Error() string { return e.Word(fault.Setting.String) }
func (e stageError) Unwrap() error { return e.cause }

// Word is for [fault.Word].
func (e stageError) Word(name func(fault.Setting) string) string {
	text := strings.ReplaceAll(fault.Word(e.cause, name), e.dir, e.shown)
	if errors.Is(e.cause, syscall.ENOSPC) {
		text += "; free some room, or write it elsewhere"
	}
	return text
}
