package release

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/check"
)

// numbered returns a release in which imputation i holds i, unless making it fails.
func numbered(t *testing.T, m int, making func(number int) error) *Release {
	t.Helper()
	r, err := New(Manifest{Kind: Multiple, M: m, R: 1, Rows: 1}, func(_ context.Context, number int) (*arrowio.Table, Log, error) {
		if making != nil {
			if err := making(number); err != nil {
				return nil, Log{}, err
			}
		}
		table, err := arrowio.NewTable(arrowio.Floats("y", []float64{float64(number)}))
		return table, Log{}, err
	})
	check.OK(t, err)
	return r
}

// snapshot returns everything under a directory, by relative path.
func snapshot(t *testing.T, dir string) map[string]string {
	t.Helper()
	files := map[string]string{}
	check.OK(t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		var content []byte
		if err == nil && !entry.IsDir() {
			content, err = os.ReadFile(path)
		}
		files[filepath.ToSlash(strings.TrimPrefix(path, dir))] = string(content)
		return err
	}))
	return files
}

func TestWriteAndOpen(t *testing.T) {
	for _, format := range []arrowio.Format{arrowio.Parquet, arrowio.Arrow} {
		parent := t.TempDir()
		dir := filepath.Join(parent, "new", "release")
		check.OK(t, numbered(t, 5, nil).Write(t.Context(), dir, WriteOptions{}))
		check.OK(t, numbered(t, 2, nil).Write(t.Context(), dir, WriteOptions{Format: format, Force: true}))
		want := []string{"", "/new", "/new/release", "/new/release/imputation-001." + string(format), "/new/release/imputation-002." + string(format), "/new/release/release.json"}
		if got := slices.Sorted(maps.Keys(snapshot(t, parent))); !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
		r, err := Open(dir)
		check.OK(t, err)
		table, err := r.Table(t.Context(), 2)
		check.OK(t, err)
		if y, err := table.Column("y"); err != nil || y.Values()[0] != 2 {
			t.Errorf("got %v (%v)", y, err)
		}
		check.OK(t, table.Close())
		_, err = r.Table(t.Context(), 3)
		check.Error(t, err, "no imputation 3")
	}
}

func TestAFailedWriteChangesNothing(t *testing.T) {
	parent, broken := t.TempDir(), errors.New("broken")
	old := filepath.Join(parent, "old")
	check.OK(t, numbered(t, 2, nil).Write(t.Context(), old, WriteOptions{}))
	before := snapshot(t, parent)
	for _, dir := range []string{old, filepath.Join(parent, "a", "b")} {
		ctx, cancel := context.WithCancel(t.Context())
		for _, c := range []struct {
			making func(int) error
			accept func(*Release) error
			want   error
		}{
			{making: func(number int) error { return map[int]error{3: broken}[number] }, want: broken},
			{accept: func(*Release) error { return broken }, want: broken},
			{accept: func(*Release) error { cancel(); return nil }, want: context.Canceled},
		} {
			if err := numbered(t, 4, c.making).Write(ctx, dir, WriteOptions{Force: true, Accept: c.accept}); !errors.Is(err, c.want) {
				t.Errorf("got %v, want %v", err, c.want)
			}
			if after := snapshot(t, parent); !maps.Equal(after, before) {
				t.Fatalf("the directory now has %q", slices.Sorted(maps.Keys(after)))
			}
		}
		cancel()
	}
}

func TestAnErrorThatNamesTheStageCanStillBeWorded(t *testing.T) {
	s := &stage{dir: ".out.partial", shown: "out"}
	err := s.hide(fault.New(fault.LonelyPSU, "psu", "%s/a.parquet: check %s", s.dir, fault.Option("psu")))
	got := fault.Word(err, func(s fault.Setting) string { return "<" + string(s.Option) + ">" })
	if got != "out/a.parquet: check <psu>" || err.Error() != "out/a.parquet: check the option psu" {
		t.Errorf("got %q and %q", got, err)
	}
}

func TestReplacingInTwoSteps(t *testing.T) {
	parent := t.TempDir()
	dir := filepath.Join(parent, "release")
	check.OK(t, numbered(t, 1, nil).Write(t.Context(), dir, WriteOptions{}))
	s, err := newStage(dir)
	check.OK(t, err)
	check.OK(t, os.WriteFile(filepath.Join(s.dir, "new"), nil, 0o600))
	check.OK(t, s.replaceInTwoSteps())
	s.discard()
	if got := slices.Sorted(maps.Keys(snapshot(t, parent))); !slices.Equal(got, []string{"", "/release", "/release/new"}) {
		t.Errorf("got %q", got)
	}
}

func TestOnlyAReleaseIsReplaced(t *testing.T) {
	parent := t.TempDir()
	path := func(name string) string { return filepath.Join(parent, name) }
	for _, name := range []string{"release", "annotated"} {
		check.OK(t, numbered(t, 1, nil).Write(t.Context(), path(name), WriteOptions{}))
	}
	check.OK(t, os.Mkdir(path("other"), 0o700))
	for _, name := range []string{"annotated/notes.txt", "other/release.json", "file"} {
		check.OK(t, os.WriteFile(path(name), []byte("{}"), 0o600))
	}
	before := snapshot(t, parent)
	write := func(name string, options WriteOptions) error {
		return numbered(t, 2, nil).Write(t.Context(), path(name), options)
	}
	check.Error(t, write("release", WriteOptions{}), "the option force")
	check.Error(t, write("annotated", WriteOptions{Force: true}), "notes.txt")
	check.Error(t, write("other", WriteOptions{Force: true}), "not a release")
	check.Error(t, write("file", WriteOptions{Force: true}), "is a file")
	check.Error(t, write("release", WriteOptions{Force: true, Inputs: []string{path("release/imputation-001.parquet")}}), "contains the input")
	check.Error(t, write("new", WriteOptions{Format: arrowio.CSV}), "parquet, arrow")
	if !maps.Equal(snapshot(t, parent), before) {
		t.Error("something changed")
	}
}

func TestDamageIsFound(t *testing.T) {
	edit := func(from, to string) func(string) error {
		return func(dir string) error {
			text, _ := os.ReadFile(filepath.Join(dir, ManifestName))
			return os.WriteFile(filepath.Join(dir, ManifestName), bytes.Replace(text, []byte(from), []byte(to), 1), 0o600)
		}
	}
	first := func(dir string) string { return filepath.Join(dir, "imputation-001.parquet") }
	for want, damage := range map[string]func(dir string) error{
		"format version 99":    edit(`"format_version": 1`, `"format_version": 99`),
		"not in its directory": edit(`imputation-001`, `../imputation-001`),
		"lists 2 files":        edit(`"m": 2`, `"m": 3`),
		"damaged":              edit(`{`, `[`),
		"not a release":        func(dir string) error { return os.Remove(filepath.Join(dir, ManifestName)) },
		"is missing":           func(dir string) error { return os.Remove(first(dir)) },
		"has changed":          func(dir string) error { return os.Rename(filepath.Join(dir, "imputation-002.parquet"), first(dir)) },
	} {
		dir := t.TempDir()
		check.OK(t, numbered(t, 2, nil).Write(t.Context(), dir, WriteOptions{}))
		check.OK(t, damage(dir))
		r, err := Open(dir)
		if err == nil {
			_, err = r.Table(t.Context(), 1)
		}
		check.Error(t, err, want)
		if f, ok := errors.AsType[*fault.Error](err); !ok || f.Code != fault.InvalidRelease {
			t.Errorf("%v does not have the code invalid-release", err)
		}
	}
}

func FuzzManifest(f *testing.F) {
	f.Add([]byte(`{"format":"mi-release","format_version":1,"kind":"mean","m":1,"r":1,"files":[{"name":"a","imputation":1}]}`))
	f.Fuzz(func(t *testing.T, text []byte) {
		d, err := parseDocument(text)
		if err != nil {
			return
		}
		for _, file := range d.Files {
			if path := filepath.Join("release", file.Name); filepath.Dir(path) != "release" {
				t.Fatalf("%q is outside the release", file.Name)
			}
		}
	})
}
