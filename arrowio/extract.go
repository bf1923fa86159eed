package arrowio

import (
	"context"
	"fmt"
	"io"
	"os"

	"github.com/mi/mi/internal/base/memory"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/format/csv"
	"github.com/mi/mi/internal/format/ddi"
	"github.com/mi/mi/internal/table"
)

// openExtract reads the data that a DDI codebook describes. They are held in memory, so no file stays open.
func openExtract(ctx context.Context, extract *ddi.Extract, options format.ReadOptions) (*table.Table, error) {
	file, err := os.Open(extract.DataPath)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	t, err := readExtract(ctx, extract, file, options)
	if err != nil {
		return nil, fmt.Errorf("%s, read by %s: %w", extract.DataPath, extract.CodebookPath, err)
	}
	return t, nil
}

func readExtract(
	ctx context.Context, extract *ddi.Extract, file *os.File, options format.ReadOptions,
) (_ *table.Table, err error) {
	defer table.RecoverDamage(&err)
	content, err := contentOf(file)
	if err != nil {
		return nil, err
	}
	if content, _, err = unpacked(ctx, content, extract.DataPath); err != nil {
		return nil, err
	}
	if extract.IsCSV() {
		data, err := csv.Comma.CheckAndRead(ctx, format.Input{Path: extract.DataPath, Content: content, Options: options})
		if err != nil {
			return nil, err
		}
		return extract.Codebook.Label(data)
	}
	all, err := bytesOf(content)
	if err != nil {
		return nil, err
	}
	return extract.Codebook.Read(ctx, extract.DataPath, all, options)
}

// bytesOf does not copy what has been unpacked already.
func bytesOf(content format.Content) ([]byte, error) {
	if held, ok := content.(unpackedContent); ok {
		return held.all, nil
	}
	err := memory.Require(float64(content.Size()), "reading it", "extract fewer cases or variables, or use a larger machine")
	if err != nil {
		return nil, err
	}
	all := make([]byte, content.Size())
	_, err = io.ReadFull(content, all)
	return all, err
}
