package arrowio

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// openDirectory reads the Parquet files of a directory as one table, in order of name.
func openDirectory(ctx context.Context, dir string) (_ *Table, err error) {
	paths, err := parquetFilesIn(dir)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", dir, err)
	}
	var (
		files  tables
		chunks []func() (*Table, error)
		rows   int
	)
	defer func() {
		if err != nil {
			_ = files.Close()
		}
	}()
	for _, path := range paths {
		file, err := Open(ctx, path)
		if err != nil {
			return nil, err
		}
		files, rows = append(files, file), rows+file.rows
		if file.parquet == nil || !slices.EqualFunc(file.parquet.fields, files[0].parquet.fields, sameType) {
			return nil, fmt.Errorf("%s is not Parquet with the columns and types of %s; convert it, or move it out", path, paths[0])
		}
		for i := range file.parquet.groups {
			chunks = append(chunks, func() (*Table, error) { return file.parquet.group(path, i) })
		}
	}
	table, err := FromChunks(rows, len(chunks), func(i int) (*Table, error) { return chunks[i]() })
	if err != nil {
		return nil, fmt.Errorf("%s: %w", dir, err)
	}
	table.source, table.closer = dir, files
	return table, nil
}

func sameType(a, b *parquetField) bool { return a.node.Equals(b.node) }

// parquetFilesIn passes over the markers and checksums that writers leave.
func parquetFilesIn(dir string) (paths []string, err error) {
	entries, err := os.ReadDir(dir)
	for _, entry := range entries {
		switch name := entry.Name(); {
		case strings.HasPrefix(name, ".") || strings.HasPrefix(name, "_"):
		case name == "release.json" || strings.HasPrefix(name, "imputation-") || strings.HasPrefix(name, "cells-"):
			return nil, errors.New("it is a release, or what is left of one, whose files are copies of one sample; name one file, or restore its release.json and analyze it")
		case entry.IsDir():
			return nil, fmt.Errorf("it has the folder %s, and partitions in folders are not read; write the files side by side, each with every column", name)
		case strings.EqualFold(filepath.Ext(name), ".parquet"):
			paths = append(paths, filepath.Join(dir, name))
		case !slices.Contains([]string{".md", ".txt", ".json", ".crc"}, strings.ToLower(filepath.Ext(name))):
			return nil, fmt.Errorf("it is not a release, and has %s besides any .parquet files; name a data file, or a directory of Parquet files alone", name)
		}
	}
	if err == nil && len(paths) == 0 {
		err = errors.New("it is a directory with no .parquet file in it; name a data file")
	}
	return paths, err
}

type tables []*Table

func (t tables) Close() (err error) {
	for _, table := range t {
		err = errors.Join(err, table.Close())
	}
	return err
}
