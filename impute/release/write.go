package release

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/parallel"
)

// WriteOptions controls Write.
type WriteOptions struct {
	// Format is Parquet, the default, or Arrow.
	Format arrowio.Format
	// Force replaces a release that is already there, and never anything else.
	Force bool
	// Inputs are paths that the target must not be or contain.
	Inputs []string
	// Threads does not change the bytes written. Zero means every core.
	Threads int
	// Progress, if set, is told how many files are done.
	Progress func(done, total int)
	// Accept, if set, is given the release as written, before it appears at the
	// target. If it fails, nothing appears.
	Accept func(*Release) error
}

// Write writes the release to a directory. It appears whole or not at all.
func (r *Release) Write(ctx context.Context, dir string, options WriteOptions) error {
	if err := CheckTarget(dir, options); err != nil {
		return err
	}
	stage, err := newStage(dir)
	if err != nil {
		return err
	}
	defer stage.discard()

	d := document{header{formatName, formatVersion}, r.Manifest, contents{make([]file, r.Manifest.M)}}
	step := parallel.Counter(len(d.Files), options.Progress)
	err = parallel.For(ctx, options.Threads, len(d.Files), func(_, i int) (err error) {
		if d.Files[i], err = r.writeTable(ctx, stage.dir, i+1, cmp.Or(options.Format, arrowio.Parquet)); err == nil {
			step()
		}
		return err
	})
	if err == nil {
		d.Manifest, err = r.Complete(ctx)
	}
	if err == nil {
		err = d.write(stage.dir)
	}
	if err != nil {
		return fmt.Errorf("%s was not written: %w", dir, err)
	}
	if options.Accept != nil {
		if err := options.Accept(d.release(stage.dir, false)); err != nil {
			return stage.hide(err)
		}
	}
	// The target may have changed while we wrote.
	if err := cmp.Or(ctx.Err(), CheckTarget(dir, options)); err != nil {
		return err
	}
	return stage.commit()
}

func (r *Release) writeTable(ctx context.Context, dir string, number int, format arrowio.Format) (file, error) {
	table, err := r.Table(ctx, number)
	if err != nil {
		return file{}, err
	}
	defer table.Close()
	if table.Rows() != r.Manifest.Rows {
		return file{}, fmt.Errorf("imputation %d has %d rows, not the %d in the manifest", number, table.Rows(), r.Manifest.Rows)
	}
	f := file{Name: fmt.Sprintf("imputation-%03d.%s", number, format), Imputation: number, Rows: table.Rows()}
	hash := sha256.New()
	f.Bytes, err = createSynced(filepath.Join(dir, f.Name), func(w io.Writer) error {
		return table.Write(ctx, io.MultiWriter(w, hash), format)
	})
	f.SHA256 = hex.EncodeToString(hash.Sum(nil))
	return f, err
}

func (d document) write(dir string) error {
	// Empty lists are easier on other programs than nulls.
	d.Variables, d.Warnings = append([]Variable{}, d.Variables...), append([]Warning{}, d.Warnings...)
	_, err := createSynced(filepath.Join(dir, ManifestName), func(w io.Writer) error {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		encoder.SetEscapeHTML(false)
		return encoder.Encode(d)
	})
	return err
}

func createSynced(path string, write func(io.Writer) error) (size int64, err error) {
	out, err := os.Create(path)
	if err != nil {
		return 0, err
	}
	if err = write(out); err == nil {
		size, err = out.Seek(0, io.SeekCurrent)
	}
	if err == nil {
		err = out.Sync()
	}
	return size, errors.Join(err, out.Close())
}
