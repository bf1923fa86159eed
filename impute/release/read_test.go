package release

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/mi/mi/internal/check"
)

func TestReadVouchesOnlyForSoundFiles(t *testing.T) {
	dir := t.TempDir()
	write := func() error { return numbered(t, 3, nil).Write(t.Context(), dir, WriteOptions{Force: true}) }
	read := func(use func(*Release) error) error {
		return Read(t.Context(), dir, 0, func(_ context.Context, r *Release) error { return use(r) })
	}
	check.OK(t, write())
	check.OK(t, read(func(r *Release) error {
		table, err := r.Table(t.Context(), 2)
		check.OK(t, err)
		if y, err := table.Column("y"); err != nil || y.Values()[0] != 2 {
			t.Errorf("the second table has %v, %v", y, err)
		}
		return table.Close()
	}))
	failure := errors.New("the analysis failed")
	fail := func(*Release) error { return failure }
	check.Error(t, read(fail), failure.Error())

	// A file that is not used counts too, and its damage is the likely cause of any other failure.
	last := filepath.Join(dir, "imputation-003.parquet")
	content, err := os.ReadFile(last)
	check.OK(t, err)
	content[10]++
	check.OK(t, os.WriteFile(last, content, 0o600))
	check.Error(t, read(func(*Release) error { return nil }), "imputation-003", "checksum")
	check.Error(t, read(fail), "imputation-003", "checksum")

	check.OK(t, os.Remove(last))
	check.Error(t, read(func(*Release) error { t.Error("a release that lacks a file was used"); return nil }), "is missing")

	// The copy has the same bytes, so the checksum passes whenever it is taken.
	check.OK(t, write())
	check.Error(t, read(func(*Release) error {
		content, err := os.ReadFile(last)
		return errors.Join(err, os.WriteFile(last+".new", content, 0o600), os.Rename(last+".new", last))
	}), "imputation-003", "changed while")
}

func TestHashingWriterWritesAndHashesEveryByte(t *testing.T) {
	content := make([]byte, (blocksAhead+3)*blockSize+5)
	_, _ = rand.NewChaCha8([32]byte{}).Read(content)
	for _, size := range []int{0, 7, blockSize, len(content)} {
		var file bytes.Buffer
		w := newHashingWriter(&file)
		_, err := w.Write(content[:size/3])
		check.OK(t, err)
		_, err = w.ReadFrom(bytes.NewReader(content[size/3 : size]))
		check.OK(t, err)
		checksum, err := w.finish()
		check.OK(t, err)
		if !bytes.Equal(file.Bytes(), content[:size]) || checksum != fmt.Sprintf("%x", sha256.Sum256(content[:size])) {
			t.Errorf("%d bytes became %d, with the checksum %s", size, file.Len(), checksum)
		}
	}
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errors.New("no room") }

func TestHashingWriterReportsAFailedWrite(t *testing.T) {
	w := newHashingWriter(fullDisk{})
	_, err := w.Write(make([]byte, blockSize))
	check.Error(t, err, "no room")
	_, err = w.Write([]byte("the footer"))
	check.OK(t, err)
	_, err = w.finish()
	check.Error(t, err, "no room")
}
