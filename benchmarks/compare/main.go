// Command compare generates workloads, runs mi and its R peers on them in turn,
// checks that their answers agree, and prints the ratios. From the repository root:
//
//	go run ./benchmarks/compare [WORKLOAD...]
//
// The quality benchmark scores imputations of real files, and times nothing. It is run alone:
//
//	go run ./benchmarks/compare quality [-cache DIR] [-data DIR] [-variables] [tuning | validation | FILE...]
package main

import (
	"cmp"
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
}

var benchmarks = []benchmark{
	{"means", means}, {"cross-products", crossProducts}, {"chained", chained}, {"clusters", clusters}, {"households", households},
	{"compatible", compatible}, {"analysis", analyses}, {"calibration", calibration}, {"fieller-creasey", fiellerCreasey},
	{"tables", tables}, {"cox", coxModels},
	{"wide", wide}, {"growth", growth}, {"census", census},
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

func compare(names []string) error {
	for _, name := range names {
		if !slices.ContainsFunc(benchmarks, func(w benchmark) bool { return w.name == name }) {
			return fmt.Errorf("there is no workload %q", name)
		}
	}
	dir, err := os.MkdirTemp("", "mi-benchmark-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	b := &bench{dir: dir, mi: filepath.Join(dir, "mi")}
	if out, err := exec.Command("go", "build", "-o", b.mi, "./cmd/mi").CombinedOutput(); err != nil {
		return fmt.Errorf("building mi: %w\n%s", err, out)
	}
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "task (%s)\tmi (s)\tmi (MB)\tpeer\tpeer (s)\tpeer (MB)\tratio\n", kernel.Name())
	defer func() { _ = table.Flush() }()
	for _, w := range benchmarks {
		if len(names) > 0 && !slices.Contains(names, w.name) {
			continue
		}
		log.Println("running", w.name)
		b.dir = filepath.Join(dir, w.name)
		if err := os.Mkdir(b.dir, 0o700); err != nil {
			return err
		}
		comparisons, err := w.run(b)
		for _, c := range comparisons {
			err = cmp.Or(err, c.print(table))
		}
		if err := cmp.Or(err, os.RemoveAll(b.dir)); err != nil {
			return fmt.Errorf("%s: %w", w.name, err)
		}
	}
	return nil
}

func (c comparison) print(table io.Writer) error {
	ours := fmt.Sprintf("%s\t%.3g\t%.0f\t", c.task, c.ours.seconds, c.ours.megabytes)
	if len(c.peers) == 0 {
		fmt.Fprintln(table, ours+"\t\t\t")
	}
	for _, peer := range c.peers {
		if err := agree(c.ours, peer); err != nil {
			return err
		}
		fmt.Fprintf(table, "%s%s\t%.3g\t%.0f\t%.3g\n", ours, peer.name, peer.seconds, peer.megabytes, peer.seconds/c.ours.seconds)
	}
	return nil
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
