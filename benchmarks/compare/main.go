// Command compare generates workloads, runs mi and its R peers on them in turn,
// checks that their answers agree, and prints the ratios. From the repository root:
//
//	go run ./benchmarks/compare [WORKLOAD...]
package main

import (
	"fmt"
	"log"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"text/tabwriter"
)

// workload is timed for mi and for each of its peers.
type workload struct {
	name string
	run  func(b *bench) (ours timing, peers []timing, err error)
}

// timing is one contender's time, peak memory and answer.
type timing struct {
	name      string
	seconds   float64
	megabytes float64
	// A peer must agree with mi to within the tolerances that mi gives.
	answers, tolerances []float64
}

var workloads = []workload{{"chained", chained}}

func main() {
	log.SetFlags(0)
	if err := compare(os.Args[1:]); err != nil {
		log.Fatal(err)
	}
}

func compare(names []string) error {
	for _, name := range names {
		if !slices.ContainsFunc(workloads, func(w workload) bool { return w.name == name }) {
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
	fmt.Fprintln(table, "workload\tmi (s)\tmi (MB)\tpeer\tpeer (s)\tpeer (MB)\tratio")
	for _, w := range workloads {
		if len(names) > 0 && !slices.Contains(names, w.name) {
			continue
		}
		log.Println("running", w.name)
		ours, peers, err := w.run(b)
		if err != nil {
			return fmt.Errorf("%s: %w", w.name, err)
		}
		for _, peer := range peers {
			if err := agree(ours, peer); err != nil {
				return fmt.Errorf("%s: %w", w.name, err)
			}
			fmt.Fprintf(table, "%s\t%.3g\t%.0f\t%s\t%.3g\t%.0f\t%.3g\n", w.name, ours.seconds, ours.megabytes, peer.name, peer.seconds, peer.megabytes, peer.seconds/ours.seconds)
		}
	}
	return table.Flush()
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
