package main

import (
	"bytes"
	"log"
	"os"
	"path/filepath"
	"slices"
)

const nhanesFile = "nhanes_2009_2012.csv"

// nhanes is the defaults on a real file of 20,293 rows and 78 columns: five chains of ten sweeps.
// mice is given one sweep of one chain, so mi's line beside it is a fiftieth of the whole command.
func nhanes(b *bench) ([]comparison, error) {
	if b.data == "" {
		log.Println("left out: give -data, the directory that has", nhanesFile)
		return nil, nil
	}
	if err := b.copyRepeated(filepath.Join(b.data, nhanesFile)); err != nil {
		return nil, err
	}
	const sweeps = 5 * 10
	_, whole, err := b.timeMi(1, "impute", nhanesFile, "-o", "release", "-m", "5", "--iterations", "10", "--seed", "1")
	if err != nil {
		return nil, err
	}
	output, _, err := b.execute(b.mi, "analyze", "release", "mean(Poverty)", "--format", "json")
	if err != nil {
		return nil, err
	}
	estimates, err := estimatesIn(output)
	if err != nil {
		return nil, err
	}
	sweep := whole
	sweep.seconds /= sweeps
	sweep.answers = []float64{estimates[0].Estimate}
	// The models differ, and one sweep is short of convergence, so this shows only that both did the work.
	sweep.tolerances = []float64{2 * estimates[0].SE}
	peer, err := b.timePeer("mice's defaults", "nhanes.R", nhanesFile)
	return []comparison{{task: "NHANES, whole command", ours: whole}, {"NHANES, a sweep", sweep, []timing{peer}}}, err
}

// copyRepeated copies a CSV file into the scratch directory, with its rows as many times as the size.
func (b *bench) copyRepeated(path string) error {
	content, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	header := bytes.IndexByte(content, '\n') + 1
	repeated := slices.Concat(content[:header], bytes.Repeat(content[header:], b.size))
	return os.WriteFile(filepath.Join(b.dir, filepath.Base(path)), repeated, 0o600)
}
