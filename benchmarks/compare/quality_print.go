package main

import (
	"fmt"
	"io"
	"math"
	"text/tabwriter"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// fileScores is how the programs did on one file. The reference is mice's default.
type fileScores struct {
	name          string
	rows, repeats int
	variables     []string
	reference     scores
	contenders    []contender
}

type contender struct {
	name   string
	scores scores
}

// logRatio returns the mean over variables of the log of a score's ratio to the reference, and its
// standard error by the delete-a-group jackknife.
func logRatio(own, reference scores) (mean, se float64) {
	count := float64(len(own))
	var replicates [jackknifeGroups]float64
	for j := range own {
		above, below := floats.Sum(own[j][:]), floats.Sum(reference[j][:])
		mean += math.Log(above/below) / count
		for g := range replicates {
			replicates[g] += math.Log((above-own[j][g])/(below-reference[j][g])) / count
		}
	}
	return mean, math.Sqrt((jackknifeGroups - 1) * stat.PopVariance(replicates[:], nil))
}

func ratioText(logRatio, se float64) string {
	ratio := math.Exp(logRatio)
	return fmt.Sprintf("%.3f ± %.3f", ratio, ratio*se)
}

// overall returns the i-th contender's geometric mean over all variables, and its worst file.
func overall(files []fileScores, i int) (mean, worst string) {
	var count, sum, variance float64
	highest := math.Inf(-1)
	for _, f := range files {
		ratio, se := logRatio(f.contenders[i].scores, f.reference)
		variables := float64(len(f.variables))
		count += variables
		sum += variables * ratio
		variance += variables * variables * se * se
		if ratio > highest {
			highest = ratio
			worst = fmt.Sprintf("%.3f %s", math.Exp(ratio), f.name)
		}
	}
	return ratioText(sum/count, math.Sqrt(variance)/count), worst
}

func printQuality(w io.Writer, files []fileScores, byVariable bool) error {
	fmt.Fprintln(w, "Fair CRPS or Brier score over that of mice's default: geometric mean ± Monte Carlo error. Lower is better.")
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	line := func(start string, cell func(contender int) string) {
		for i := range files[0].contenders {
			start += "\t" + cell(i)
		}
		fmt.Fprintln(table, start)
	}
	line("file\trows\trepeats\tvariables", func(i int) string { return files[0].contenders[i].name })
	variables := 0
	for _, f := range files {
		variables += len(f.variables)
		line(fmt.Sprintf("%s\t%d\t%d\t%d", f.name, f.rows, f.repeats, len(f.variables)), func(i int) string {
			return ratioText(logRatio(f.contenders[i].scores, f.reference))
		})
		if !byVariable {
			continue
		}
		for j, name := range f.variables {
			line("  "+name+"\t\t\t", func(i int) string {
				return ratioText(logRatio(f.contenders[i].scores[j:j+1], f.reference[j:j+1]))
			})
		}
	}
	line(fmt.Sprintf("overall\t\t\t%d", variables), func(i int) string {
		mean, _ := overall(files, i)
		return mean
	})
	line("worst file\t\t\t", func(i int) string {
		_, worst := overall(files, i)
		return worst
	})
	return table.Flush()
}
