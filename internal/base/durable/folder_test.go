package durable

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/mi/mi/internal/check"
)

func TestFolderWritesMoreFilesThanItKeepsOpen(t *testing.T) {
	folder := NewFolder(t.TempDir())
	contents := [][]byte{bytes.Repeat([]byte("synced early"), syncEvery/10)}
	for i := range mostUnsynced + 2 {
		contents = append(contents, []byte(strconv.Itoa(i)))
	}
	for i, content := range contents {
		size, err := folder.Create(strconv.Itoa(i), func(w io.Writer) error {
			_, err := w.Write(content)
			return err
		})
		if err != nil || size != int64(len(content)) {
			t.Fatalf("file %d: %d of %d bytes, %v", i, size, len(content), err)
		}
	}
	check.OK(t, folder.Wait())
	for i, content := range contents {
		if got, err := os.ReadFile(filepath.Join(folder.Path, strconv.Itoa(i))); err != nil || !bytes.Equal(got, content) {
			t.Errorf("file %d differs: %v", i, err)
		}
	}
}

func TestFolderReportsAFailedSync(t *testing.T) {
	folder := NewFolder(t.TempDir())
	_, err := folder.Create("closed", func(w io.Writer) error { return w.(*file).out.Close() })
	check.OK(t, err)
	check.Error(t, folder.Wait(), "sync", "closed")
}
