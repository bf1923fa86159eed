//go:build unix

package main

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/mi/mi/internal/check"
)

// writers has, for each command that writes, what makes an old output and what replaces it.
var writers = []struct{ output, before, command string }{
	{"out", "impute data.parquet -o out -m 2 --seed 1", "impute data.parquet -o out -m 12 --seed 2"},
	{"out", "impute data.parquet -o out -m 2 --seed 1", "impute data.parquet -o out -m 12 --seed 2 --resumable"},
	{"out", "impute data.parquet -o out -m 2 --seed 1", "synthesize data.parquet -o out -m 2 -r 2 --replace race --seed 2"},
	{"out", "impute data.parquet -o out -m 2 --seed 1", "import testdata/stacked.csv -o out"},
	{"testdata/nhanes-release", "impute data.parquet -o testdata/nhanes-release -m 2 --seed 1", "run testdata/nhanes.toml"},
	{"out.dta", "convert testdata/households.csv out.dta", "convert data.parquet out.dta"},
	{"out.csv", "convert testdata/households.csv out.csv", "export source -o out.csv"},
	{"out.html", "report out -o out.html", "report source -o out.html"},
	{"out.svg", "simulate uncongenial --trials 2 --plot out.svg", "simulate uncongenial --trials 20 --plot out.svg"},
}

// digestOf covers a file, or every name and byte in a directory.
func digestOf(t *testing.T, root string) string {
	t.Helper()
	hash := sha256.New()
	check.OK(t, filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			var content []byte
			content, err = os.ReadFile(path)
			fmt.Fprintln(hash, path, sha256.Sum256(content))
		}
		return err
	}))
	return fmt.Sprintf("%x", hash.Sum(nil))
}

func TestAFaultLeavesTheOldOutputOrTheNew(t *testing.T) {
	const kills = 12
	enterScratch(t)
	check.OK(t, os.Link("testdata/nhanes.parquet", "data.parquet"))
	mi := func(shell, command string) *exec.Cmd {
		return exec.Command("sh", "-c", shell+"exec mi "+command+" --force")
	}
	succeed := func(command string) {
		t.Helper()
		if output, err := mi("", command).CombinedOutput(); err != nil {
			t.Fatalf("%s: %v\n%s", command, err, output)
		}
	}
	succeed("impute data.parquet -o source -m 3")
	inputs, r := digestOf(t, "data.parquet")+digestOf(t, "source"), rand.New(rand.NewPCG(1, 1))
	for _, w := range writers {
		start := time.Now()
		succeed(w.command)
		took, fresh := time.Since(start), digestOf(t, w.output)
		succeed(w.before)
		old := digestOf(t, w.output)

		// To the writer, a limit on a file's size is a full disk.
		if output, err := mi("ulimit -f 2; ", w.command).CombinedOutput(); err == nil || !bytes.Contains(output, []byte("was not written")) || digestOf(t, w.output) != old {
			t.Errorf("%s, with no room: %v\n%s", w.command, err, output)
		}
		check.OK(t, os.Chmod(w.output, 0o555))
		if output, err := mi("", w.command).CombinedOutput(); err == nil || !strings.Contains(string(output), "read-only") || digestOf(t, w.output) != old {
			t.Errorf("%s, read-only: %v\n%s", w.command, err, output)
		}
		check.OK(t, os.Chmod(w.output, 0o755))
		for range kills {
			process := mi("", w.command)
			check.OK(t, process.Start())
			time.Sleep(time.Duration(r.Float64() * 1.1 * float64(took)))
			_, _ = process.Process.Kill(), process.Wait()
			if got := digestOf(t, w.output); got != old && got != fresh {
				t.Fatalf("%s left a mixture when it was killed", w.command)
			}
		}
		if succeed(w.command); digestOf(t, w.output) != fresh || digestOf(t, "data.parquet")+digestOf(t, "source") != inputs {
			t.Errorf("after the faults, %s gave something else, or an input had changed", w.command)
		}
	}
}
