package main

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/mi/mi/internal/check"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"mi": main})
}

// TestScripts runs the command lines in testdata, beside a copy of the repository's data.
func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir:   "testdata",
		Setup: func(env *testscript.Env) error { return copyData(env.WorkDir) },
		Cmds:  map[string]func(*testscript.TestScript, bool, []string){"fails": fails, "nothing": nothing, "await": await},
	})
}

func copyData(dir string) error {
	for _, name := range []string{"nhanes.parquet", "nhanes.toml", "standard_ages.csv", "households.csv", "estimates.csv", "stacked.csv", "drivers.csv", "pes.csv", "pes.toml", "followup.csv", "homes.csv", "schools.csv", "apiclus2.csv", "apistrat.csv", "apistrat_replicates.csv", "apiclus.csv", "totals/api_meals.csv"} {
		content, err := os.ReadFile(check.Testdata(name))
		if err == nil {
			err = os.MkdirAll(filepath.Join(dir, "testdata", filepath.Dir(name)), 0o700)
		}
		if err == nil {
			err = os.WriteFile(filepath.Join(dir, "testdata", name), content, 0o600)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// fails STATUS ARGS... requires mi to exit with that status and print no result.
func fails(ts *testscript.TestScript, _ bool, args []string) {
	err := ts.Exec("mi", args[1:]...)
	if err == nil || err.Error() != "exit status "+args[0] || ts.ReadFile("stdout") != "" {
		ts.Fatalf("got %v, want exit status %s and no output", err, args[0])
	}
	stderr := ts.ReadFile("stderr")
	_, _ = ts.Stderr().Write([]byte(stderr))
}

// nothing GLOB requires that no path matches.
func nothing(ts *testscript.TestScript, _ bool, args []string) {
	if left, err := filepath.Glob(ts.MkAbs(args[0])); err != nil || len(left) > 0 {
		ts.Fatalf("left behind: %q (%v)", left, err)
	}
}

// await GLOB waits for a path to match.
func await(ts *testscript.TestScript, _ bool, args []string) {
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(5 * time.Millisecond) {
		if found, _ := filepath.Glob(ts.MkAbs(args[0])); len(found) > 0 {
			return
		}
	}
	ts.Fatalf("%s never appeared", args[0])
}

func TestAFailedPrintIsAFailure(t *testing.T) {
	closed, err := os.Create(filepath.Join(t.TempDir(), "out"))
	check.OK(t, err)
	check.OK(t, closed.Close())
	var stderr bytes.Buffer
	if status := run(t.Context(), []string{"analyze", check.Testdata("households.csv"), "mean(age)"}, closed, &stderr); status != exitFailure {
		t.Errorf("exit status %d: %s", status, &stderr)
	}
}

func TestProgressBarsFinish(t *testing.T) {
	var log bytes.Buffer
	c := &console{log: &log, stderr: &log, terminal: true}
	c.progress("done")(1, 1)
	c.progress("abandoned")(1, 2)
	if len(c.started) != 2 {
		t.Errorf("%d bars", len(c.started))
	}
	c.stopProgress() // Would hang on a bar left running.
	if (&console{}).progress("piped") != nil {
		t.Error("a bar was drawn off a terminal")
	}
}
