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

// openDirectory reads the Parquet files of a directory and its partitions as one table, in order of name.
func openDirectory(ctx context.Context, dir string) (_ *table.Table, err error) {
	found, err := parquetFilesIn(partition{path: dir})
	if err == nil && len(found) == 0 {
		err = errors.New("it is a directory with no .parquet file in it; name a data file")
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", dir, err)
	}
	var files tables
	defer func() {
		if err != nil {
			_ = files.Close()
		}
	}()
	for _, part := range found {
		file, err := open(ctx, part.path, format.ReadOptions{})
		if err != nil {
			return nil, err
		}
		files = append(files, file)
	}
	keys, err := partitionKeys(found, files[0].Has)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", dir, err)
	}
	joined, err := parquet.Join(dir, files, keys)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", dir, err)
	}
	return joined.Owning(dir, files), nil
}

// parquetFilesIn passes over the markers and checksums that writers leave.
func parquetFilesIn(dir partition) (files []partition, err error) {
	if err := refuseLoggedTable(dir.path); err != nil {
		return nil, err
	}
	entries, err := os.ReadDir(dir.path)
	for _, entry := range entries {
		name := entry.Name()
		path := filepath.Join(dir.path, name)
		switch {
		case strings.HasPrefix(name, ".") || strings.HasPrefix(name, "_") && !strings.Contains(name, "="):
		case name == "release.json" || strings.HasPrefix(name, "imputation-") || strings.HasPrefix(name, "cells-"):
			return nil, errors.New("it is a release, or what is left of one, whose files are copies of one sample; " +
				"name one file, or restore its release.json and analyze it")
		case isDirectory(path):
			folder, err := dir.within(name)
			if err != nil {
				return nil, err
			}
			inside, err := parquetFilesIn(folder)
			if err != nil {
				return nil, err
			}
			files = append(files, inside...)
		case strings.EqualFold(filepath.Ext(name), ".parquet"):
			files = append(files, partition{path, dir.keys, dir.values})
		case !slices.Contains([]string{".md", ".txt", ".json", ".crc"}, strings.ToLower(filepath.Ext(name))):
			return nil, fmt.Errorf("it is not a release, and has %s besides any .parquet files; "+
				"name a data file, or a directory of Parquet files alone", name)
		}
	}
	return files, err
}

// isDirectory follows links.
func isDirectory(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// tables closes several files as one.
type tables []*table.Table

func (t tables) Close() (err error) {
	for _, file := range t {
		err = errors.Join(err, file.Close())
	}
	return err
}
