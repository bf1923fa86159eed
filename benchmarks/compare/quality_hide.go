package main

import (
	"context"
	"fmt"
	"hash/crc32"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/arrowio"
)

// repeatedCells is the least that a file's cells times its repeats come to. It gives the file's
// ratio a Monte Carlo error of 0.01 to 0.015.
const repeatedCells = 32_000

// hiddenFile is a real table, and copies of it in which known cells are hidden.
type hiddenFile struct {
	name string
	// dir has the tables and mice's scores. scratch has the R scripts.
	dir, scratch string
	truth        *arrowio.Table
	tables       []*arrowio.Table
}

// variables are all the columns but the first, on which hiding depends.
func (h *hiddenFile) variables() []string { return h.truth.Names()[1:] }

func (h *hiddenFile) tablePath(repeat int) string {
	return filepath.Join(h.dir, fmt.Sprintf("hidden-%d.csv", repeat+1))
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func (h *hiddenFile) runR(ctx context.Context, script string, args ...string) error {
	args = append([]string{filepath.Join(h.scratch, "peers", script)}, args...)
	if output, err := exec.CommandContext(ctx, "Rscript", args...).CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", script, err, output)
	}
	return nil
}

// prepareHidden makes the tables that the cache lacks. Both programs read them from the same CSV files.
func prepareHidden(ctx context.Context, file qualityFile, options qualityOptions, scratch string) (*hiddenFile, error) {
	h := &hiddenFile{name: file.name, dir: filepath.Join(options.cache, file.name), scratch: scratch}
	path := filepath.Join(h.dir, "truth.csv")
	if !exists(path) {
		if err := h.extract(ctx, file, options.data, path); err != nil {
			return nil, err
		}
	}
	var err error
	if h.truth, err = arrowio.Open(ctx, path); err != nil {
		return nil, err
	}
	for repeat := 0; repeat*h.truth.Rows()*len(h.variables()) < repeatedCells; repeat++ {
		if !exists(h.tablePath(repeat)) {
			if err := h.saveHidden(ctx, repeat); err != nil {
				return nil, err
			}
		}
		table, err := arrowio.Open(ctx, h.tablePath(repeat))
		if err != nil {
			return nil, err
		}
		h.tables = append(h.tables, table)
	}
	return h, nil
}

func (h *hiddenFile) extract(ctx context.Context, file qualityFile, data, path string) error {
	if file.given {
		if _, err := os.Stat(filepath.Join(data, file.name+".csv")); err != nil {
			return err
		}
	}
	if err := os.MkdirAll(h.dir, 0o750); err != nil {
		return err
	}
	return h.runR(ctx, "quality_data.R", file.name, path, data)
}

// saveHidden hides each cell with a chance that rises with the first column, and is a fifth on average.
func (h *hiddenFile) saveHidden(ctx context.Context, repeat int) error {
	r := rand.New(rand.NewPCG(uint64(crc32.ChecksumIEEE([]byte(h.name))), uint64(repeat)))
	first, err := h.truth.Column(h.truth.Names()[0])
	if err != nil {
		return err
	}
	mean, sd := stat.MeanStdDev(first.Values(), nil)
	columns := []*arrowio.Column{first}
	for _, name := range h.variables() {
		column, err := h.truth.Column(name)
		if err != nil {
			return err
		}
		values := slices.Clone(column.Values())
		for row, x := range first.Values() {
			// The limit keeps an outlier's row from being hidden whole.
			logOdds := -1.5 + 0.7*min((x-mean)/sd, 2.5)
			if r.Float64() < 1/(1+math.Exp(-logOdds)) {
				values[row] = math.NaN()
			}
		}
		columns = append(columns, column.WithValues(values))
	}
	table, err := arrowio.NewTable(columns...)
	if err != nil {
		return err
	}
	return table.Save(ctx, h.tablePath(repeat), arrowio.SaveOptions{})
}
