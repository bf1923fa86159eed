// Command compare generates workloads, runs mi and its R and Python peers on them in turn,
// checks that their answers agree, and prints the ratios. From the repository root:
//
//	go run ./benchmarks/compare [-data DIR] [-peers=false] [-tenfold=false] [WORKLOAD...]
//
// The quality benchmark scores imputations of real files, and times nothing. It is run alone:
//
//	go run ./benchmarks/compare quality [-cache DIR] [-data DIR] [-variables] [tuning | validation | FILE...]
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"text/tabwriter"

	"github.com/mi/mi/internal/base/kernel"
)

// benchmark gives one or more lines of the table.
type benchmark struct {
	name string
	run  func(b *bench) ([]comparison, error)
	// grows says that it is also run at ten times its size, with no peers.
	grows bool
}

// comparison is mi beside any peers on one task.
type comparison struct {
	task  string
	ours  timing
	peers []timing
}

// timing is one contender's time, peak memory and answer.
type timing struct {
	name      string
	seconds   float64
	megabytes float64
	// A peer must agree with mi to within the tolerances that mi gives.
	answers, tolerances []float64
	// skipped marks a peer that was not run, since mi was to run alone.
	skipped bool
}

var benchmarks = []benchmark{
	{name: "means", run: means, grows: true},
	{name: "cross-products", run: crossProducts, grows: true},
	{name: "csv", run: csvFile, grows: true},
	{name: "stat-files", run: statFiles},
	{name: "chained", run: chained, grows: true},
	{name: "nhanes", run: nhanes, grows: true},
	{name: "many-variables", run: manyVariables, grows: true},
	{name: "clusters", run: clusters},
	{name: "households", run: households, grows: true},
	{name: "compatible", run: compatible},
	{name: "analysis", run: analyses},
	{name: "levels", run: manyLevels, grows: true},
	{name: "calibration", run: calibration},
	{name: "tables", run: tables},
	{name: "cox", run: coxModels},
	{name: "fieller-creasey", run: fiellerCreasey, grows: true},
	{name: "wide", run: wide},
	{name: "census", run: census},
}

func main() {
	log.SetFlags(0)
	run := compare
	if len(os.Args) > 1 && os.Args[1] == childFlag {
		run = child
	}
	if len(os.Args) > 1 && os.Args[1] == "quality" {
		run = func(args []string) error { return quality(args[1:]) }
	}
	if err := run(os.Args[1:]); err != nil {
		log.Fatal(err)
	}
}

// settings are the command's flags.
type settings struct {
	peers, tenfold bool
	// data is the directory that has the NHANES file.
	data string
}

func parseSettings(args []string) (s settings, chosen []benchmark, err error) {
	flags := flag.NewFlagSet("compare [FLAG...] [WORKLOAD...]", flag.ExitOnError)
	flags.BoolVar(&s.peers, "peers", true, "run the peers, at the usual size")
	flags.BoolVar(&s.tenfold, "tenfold", true, "run mi at ten times the usual size too")
	flags.StringVar(&s.data, "data", "", "the `directory` that has "+nhanesFile)
	if err := flags.Parse(args); err != nil || flags.NArg() == 0 {
		return s, benchmarks, err
	}
	for _, name := range flags.Args() {
		at := slices.IndexFunc(benchmarks, func(w benchmark) bool { return w.name == name })
		if at < 0 {
			return s, nil, fmt.Errorf("there is no workload %q", name)
		}
		chosen = append(chosen, benchmarks[at])
	}
	return s, chosen, nil
}

// compare goes on after a workload fails, since a whole run is long, and reports the failures at the end.
func compare(args []string) (failures error) {
	s, chosen, err := parseSettings(args)
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "mi-benchmark-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	program := filepath.Join(dir, "mi")
	if out, err := exec.Command("go", "build", "-o", program, "./cmd/mi").CombinedOutput(); err != nil {
		return fmt.Errorf("building mi: %w\n%s", err, out)
	}
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "task (%s)\tsize\tmi (s)\tmi (MB)\tpeer\tpeer (s)\tpeer (MB)\tratio\n", kernel.Name())
	for _, w := range chosen {
		usual := bench{dir: filepath.Join(dir, w.name), mi: program, data: s.data, size: 1, alone: !s.peers}
		failures = errors.Join(failures, w.report(io.MultiWriter(table, os.Stderr), &usual))
		if w.grows && s.tenfold {
			large := usual
			large.size = 10
			large.alone = true
			failures = errors.Join(failures, w.report(io.MultiWriter(table, os.Stderr), &large))
		}
	}
	return errors.Join(failures, table.Flush())
}

// report runs the workload in an empty directory, and prints its lines.
func (w benchmark) report(table io.Writer, b *bench) error {
	log.Printf("running %s at %d times its usual size", w.name, b.size)
	if err := os.Mkdir(b.dir, 0o700); err != nil {
		return err
	}
	comparisons, err := w.run(b)
	for _, c := range comparisons {
		err = errors.Join(err, c.print(table, b.size))
	}
	if err := errors.Join(err, os.RemoveAll(b.dir)); err != nil {
		log.Print(err)
		return fmt.Errorf("%s: %w", w.name, err)
	}
	return nil
}

func (c comparison) print(table io.Writer, size int) (disagreements error) {
	ours := fmt.Sprintf("%s\t%d\t%.3g\t%.0f\t", c.task, size, c.ours.seconds, c.ours.megabytes)
	c.peers = slices.DeleteFunc(slices.Clone(c.peers), func(peer timing) bool { return peer.skipped })
	if len(c.peers) == 0 {
		fmt.Fprintln(table, ours+"\t\t\t")
	}
	for _, peer := range c.peers {
		ratio := fmt.Sprintf("%.3g", peer.seconds/c.ours.seconds)
		if err := agree(c.ours, peer); err != nil {
			disagreements = errors.Join(disagreements, err)
			ratio = "answers differ"
		}
		fmt.Fprintf(table, "%s%s\t%.3g\t%.0f\t%s\n", ours, peer.name, peer.seconds, peer.megabytes, ratio)
	}
	return disagreements
}

func agree(ours, peer timing) error {
	if len(ours.answers) != len(peer.answers) || len(ours.answers) == 0 {
		return fmt.Errorf("mi has %d answers and %s has %d", len(ours.answers), peer.name, len(peer.answers))
	}
	for i, answer := range ours.answers {
		if !(math.Abs(answer-peer.answers[i]) <= ours.tolerances[i]) {
			return fmt.Errorf("answer %d: mi has %v and %s has %v, more than %v apart", i+1, answer, peer.name, peer.answers[i], ours.tolerances[i])
		}
	}
	return nil
}
