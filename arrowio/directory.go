package arrowio

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/format/parquet"
	"github.com/mi/mi/internal/table"
)

// openDirectory reads the Parquet files of a directory as one table, in order of name.
func openDirectory(ctx context.Context, dir string) (_ *table.Table, err error) {
	paths, err := parquetFilesIn(dir)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", dir, err)
	}
	var (
		files  tables
		chunks []func() (*table.Table, error)
		rows   int
	)
	defer func() {
		if err != nil {
			_ = files.Close()
		}
	}()
	for _, path := range paths {
		file, err := open(ctx, path, format.ReadOptions{})
		if err != nil {
			return nil, err
		}
		files = append(files, file)
		rows += file.Rows()
		if !parquet.SameSchema(file, files[0]) {
			return nil, fmt.Errorf("%s is not Parquet with the columns and types of %s; convert it, or move it out",
				path, paths[0])
		}
		chunks = append(chunks, parquet.RowGroups(file)...)
	}
	joined, err := table.FromChunks(rows, len(chunks), func(i int) (*table.Table, error) { return chunks[i]() })
	if err != nil {
		return nil, fmt.Errorf("%s: %w", dir, err)
	}
	return joined.Owning(dir, files), nil
}

// parquetFilesIn passes over the markers and checksums that writers leave.
func parquetFilesIn(dir string) (paths []string, err error) {
	entries, err := os.ReadDir(dir)
	for _, entry := range entries {
		switch name := entry.Name(); {
		case strings.HasPrefix(name, ".") || strings.HasPrefix(name, "_"):
		case name == "release.json" || strings.HasPrefix(name, "imputation-") || strings.HasPrefix(name, "cells-"):
			return nil, errors.New("it is a release, or what is left of one, whose files are copies of one sample; " +
				"name one file, or restore its release.json and analyze it")
		case entry.IsDir():
			return nil, fmt.Errorf("it has the folder %s, and partitions in folders are not read; "+
				"write the files side by side, each with every column", name)
		case strings.EqualFold(filepath.Ext(name), ".parquet"):
			paths = append(paths, filepath.Join(dir, name))
		case !slices.Contains([]string{".md", ".txt", ".json", ".crc"}, strings.ToLower(filepath.Ext(name))):
			return nil, fmt.Errorf("it is not a release, and has %s besides any .parquet files; "+
				"name a data file, or a directory of Parquet files alone", name)
		}
	}
	if err == nil && len(paths) == 0 {
		err = errors.New("it is a directory with no .parquet file in it; name a data file")
	}
	return paths, err
}

// tables closes several files as one.
type tables []*table.Table

func (t tables) Close() (err error) {
	for _, file := range t {
		err = errors.Join(err, file.Close())
	}
	return err
}
