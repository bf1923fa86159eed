package main

import (
	"context"
	"errors"
	"math"
	"os"
	"runtime"
	"time"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/benchmarks/internal/workload"
)

// readTask is the child that reads every column of a file.
const readTask = "read"

// statFiles reads SPSS and Stata files of 1,000,000 rows and 30 columns, which haven writes.
func statFiles(b *bench) (comparisons []comparison, err error) {
	if _, err := b.runScript("haven", "stat_files.R", "write"); err != nil {
		return nil, err
	}
	for _, file := range []string{"survey.sav", "survey.zsav", "survey.dta"} {
		ours, err := b.timeReading(file)
		if err != nil {
			return nil, err
		}
		peer, err := b.timePeer("haven", "stat_files.R", "read", file)
		if err != nil {
			return nil, err
		}
		comparisons = append(comparisons, comparison{"reading " + file, ours, []timing{peer}})
	}
	return comparisons, nil
}

// csvFile is one mean from a CSV file of 1,000,000 rows and 35 columns with four decimals, and reading all of it.
func csvFile(b *bench) ([]comparison, error) {
	columns := workload.Survey(1, b.size*1_000_000, predictors)
	for j, column := range columns {
		columns[j] = arrowio.Floats(column.Name(), workload.Generate(column.Len(), func(row int) float64 {
			return math.Round(1e4*column.Values()[row]) / 1e4
		}))
	}
	if err := b.save(columns, "survey.csv"); err != nil {
		return nil, err
	}
	output, one, err := b.timeMi(5, "analyze", "survey.csv", "mean(x15)", "--format", "json")
	if err != nil {
		return nil, err
	}
	estimates, err := estimatesIn(output)
	if err != nil {
		return nil, err
	}
	all, err := b.timeReading("survey.csv")
	if err != nil {
		return nil, err
	}
	peerOne, errOne := b.timePeer("fread, that column", "fread.R", "x15")
	peerAll, errAll := b.timePeer("fread, every column", "fread.R")
	return []comparison{
		{"one mean from CSV, whole command", one.answering(estimates[0].Estimate), []timing{peerOne}},
		{"reading every column of CSV", all, []timing{peerAll}},
	}, errors.Join(errOne, errAll)
}

// timeReading answers with each column's checksum.
func (b *bench) timeReading(file string) (timing, error) {
	self, err := os.Executable()
	if err != nil {
		return timing{}, err
	}
	t, err := b.timeItself("mi", self, childFlag, readTask, file)
	return t.answering(t.answers...), err
}

func readChild(file string) error {
	ctx := context.Background()
	seconds := make([]float64, 3)
	var checksums []float64
	for i := range seconds {
		runtime.GC() // As system.time does in R.
		start := time.Now()
		table, err := arrowio.Open(ctx, file)
		if err != nil {
			return err
		}
		if err := table.Load(ctx, 0, table.Names()...); err != nil {
			return err
		}
		seconds[i] = time.Since(start).Seconds()
		if checksums, err = checksumsOf(table); err != nil {
			return err
		}
		if err := table.Close(); err != nil {
			return err
		}
	}
	printTiming(seconds, checksums)
	return nil
}

// checksumsOf returns the sum of each column's numbers, or of the lengths of its texts.
func checksumsOf(table *arrowio.Table) (checksums []float64, err error) {
	for _, name := range table.Names() {
		column, err := table.Column(name)
		if err != nil {
			return nil, err
		}
		levels, sum := column.Levels(), 0.0
		for _, value := range column.Values() {
			switch {
			case math.IsNaN(value):
			case column.Type() == arrowio.Category:
				sum += float64(len(levels[int(value)]))
			default:
				sum += value
			}
		}
		checksums = append(checksums, sum)
	}
	return checksums, nil
}
