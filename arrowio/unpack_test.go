package arrowio

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/mi/mi/internal/check"
)

func gzipOf(t *testing.T, content []byte) []byte {
	t.Helper()
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := w.Write(content)
	check.OK(t, err)
	check.OK(t, w.Close())
	return packed.Bytes()
}

func zipOf(t *testing.T, content []byte, names ...string) []byte {
	t.Helper()
	var packed bytes.Buffer
	w := zip.NewWriter(&packed)
	for _, name := range names {
		file, err := w.Create(name)
		check.OK(t, err)
		_, err = file.Write(content)
		check.OK(t, err)
	}
	check.OK(t, w.Close())
	return packed.Bytes()
}

func TestEveryFormatIsReadFromAGzipOrZip(t *testing.T) {
	data := mustOpen(t, []byte("a,b\n1,x\n2,y\n"))
	for _, f := range writable() {
		content, name := mustWrite(t, data, Format(f.Name)), "data"+f.Extensions[0]
		for outer, packed := range map[string][]byte{
			name + ".gz": gzipOf(t, content),
			"one.zip":    zipOf(t, content, "README.txt", "d/"+name, "__MACOSX/d/._"+name, "codebook.pdf"),
			"two.zip":    zipOf(t, gzipOf(t, content), name+".gz"),
		} {
			back, err := openBytes(t, outer, packed)
			check.OK(t, err)
			if got := labels(mustColumn(t, back, "b")); !slices.Equal(got, []string{"x", "y"}) {
				t.Errorf("%s in %s: got %q", name, outer, got)
			}
			_, err = openBytes(t, outer, packed[:len(packed)-5])
			check.Error(t, err, "damaged")
		}
	}
}

func TestPackedFilesThatAreRefused(t *testing.T) {
	_, err := openBytes(t, "a.zip", zipOf(t, []byte("a\n1\n"), "a.csv", "b.csv"))
	check.Error(t, err, `"a.csv" and "b.csv"`)
	_, err = openBytes(t, "a.gz", bytes.Repeat(gzipOf(t, make([]byte, 1<<20)), 10_000))
	check.Error(t, err, "expands more than")
}

func TestFilesThatSayWhyTheyAreNotRead(t *testing.T) {
	_, err := openBytes(t, "a.por", []byte("ASCII SPSS PORT FILE\n"))
	check.Error(t, err, "portable")
	stream := mustWrite(t, mustOpen(t, []byte("a\n1\n2\n")), ArrowStream)
	_, err = openBytes(t, "a.arrows", stream[:len(stream)-8])
	check.Error(t, err, "after 2 rows with no end marker")
}

func TestStandardInputCanBeOpenedTwice(t *testing.T) {
	path := filepath.Join(t.TempDir(), "in")
	check.OK(t, os.WriteFile(path, gzipOf(t, []byte("a\n1\n2\n")), 0o600))
	file, err := os.Open(path)
	check.OK(t, err)
	defer file.Close()
	defer func(was *os.File) { os.Stdin = was }(os.Stdin)
	os.Stdin = file
	for range 2 {
		data, err := Open(t.Context(), "-")
		check.OK(t, err)
		if data.Rows() != 2 {
			t.Errorf("got %d rows", data.Rows())
		}
	}
}
