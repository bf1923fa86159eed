package main

import (
	"bytes"
	"cmp"
	"context"
	"embed"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/benchmarks/internal/workload"
	"github.com/mi/mi/internal/base/durable"
)

//go:embed peers
var peers embed.FS

// bench is a scratch directory with a built mi in it.
type bench struct {
	dir, mi string
	// data is the directory of real files, if one was given.
	data string
	// size multiplies the usual number of rows.
	size int
	// alone says that no peer is run.
	alone bool
}

// repeats is how many runs a median is taken of: one, at the larger size.
func (b *bench) repeats(usual int) int {
	if b.size > 1 {
		return 1
	}
	return usual
}

// save writes the columns in the format that each name calls for. A name that ends in
// .bin gets the names on one line, and then the doubles column by column, for peers/common.R.
func (b *bench) save(columns []*arrowio.Column, names ...string) error {
	table, err := arrowio.NewTable(columns...)
	for i := 0; i < len(names) && err == nil; i++ {
		path := filepath.Join(b.dir, names[i])
		if filepath.Ext(path) == ".bin" && b.alone {
			continue
		}
		if filepath.Ext(path) != ".bin" {
			err = table.Save(context.Background(), path, arrowio.SaveOptions{Force: true})
			continue
		}
		_ = os.Remove(path) // There may be one from an earlier task.
		_, err = durable.Create(path, func(w io.Writer) error {
			_, err := fmt.Fprintln(w, table.Rows(), strings.Join(table.Names(), " "))
			for _, column := range columns {
				err = errors.Join(err, binary.Write(w, binary.LittleEndian, column.Values()))
			}
			return err
		})
	}
	return err
}

func (b *bench) execute(program string, args ...string) (output []byte, t timing, err error) {
	// On Linux a child's peak starts from its parent's, so that is lowered first.
	debug.FreeOSMemory()
	_ = os.WriteFile("/proc/self/clear_refs", []byte("5"), 0)
	command := exec.Command(program, args...)
	var stderr bytes.Buffer
	command.Dir, command.Stderr = b.dir, &stderr
	// These pin OpenBLAS to an older processor.
	command.Env = slices.DeleteFunc(os.Environ(), func(setting string) bool {
		return strings.HasPrefix(setting, "OPENBLAS_CORETYPE=") || strings.HasPrefix(setting, "OPENBLAS_L2_SIZE=")
	})
	start := time.Now()
	if output, err = command.Output(); err != nil {
		return nil, t, fmt.Errorf("%s %s: %w\n%s", program, args[0], err, &stderr)
	}
	return output, timing{seconds: time.Since(start).Seconds(), megabytes: peakMegabytes(command.ProcessState)}, nil
}

// timeMi returns the median of some runs of a whole command.
func (b *bench) timeMi(count int, args ...string) (output []byte, median timing, err error) {
	runs := make([]timing, b.repeats(count))
	for i := range runs {
		if at := slices.Index(args, "-o"); at >= 0 { // Removing the last run's output is not part of the work.
			if err := os.RemoveAll(filepath.Join(b.dir, args[at+1])); err != nil {
				return nil, median, err
			}
		}
		if output, runs[i], err = b.execute(b.mi, args...); err != nil {
			return nil, median, err
		}
	}
	slices.SortFunc(runs, func(x, y timing) int { return int(1e6 * (x.seconds - y.seconds)) })
	return output, runs[len(runs)/2], nil
}

// timePeer runs a script in R or Python. It prints the seconds that its work took, which leave
// out starting the interpreter and reading the data, and then its answers.
func (b *bench) timePeer(name, script string, args ...string) (timing, error) {
	if b.alone {
		return timing{skipped: true}, nil
	}
	return b.runScript(name, script, args...)
}

func (b *bench) runScript(name, script string, args ...string) (timing, error) {
	interpreter := "Rscript"
	if filepath.Ext(script) == ".py" {
		interpreter = cmp.Or(os.Getenv("PYTHON"), "python3")
	}
	if err := os.CopyFS(b.dir, peers); err != nil && !errors.Is(err, fs.ErrExist) {
		return timing{}, err
	}
	return b.timeItself(name, interpreter, append([]string{"peers/" + script}, args...)...)
}

func (b *bench) timeItself(name, program string, args ...string) (timing, error) {
	output, t, err := b.execute(program, args...)
	for field := range strings.FieldsSeq(string(output)) {
		value, parseErr := strconv.ParseFloat(field, 64)
		t.answers, err = append(t.answers, value), errors.Join(err, parseErr)
	}
	if err != nil || len(t.answers) == 0 {
		return t, errors.Join(err, fmt.Errorf("%s gave no timing", name))
	}
	t.name, t.seconds, t.answers = name, t.answers[0], t.answers[1:]
	return t, nil
}

// estimate is the part of mi's JSON that is compared.
type estimate struct {
	Estimate float64 `json:"estimate"`
	SE       float64 `json:"se"`
	Variance struct {
		Within  float64 `json:"within"`
		Between float64 `json:"between"`
	} `json:"variance"`
}

func estimatesIn(output []byte) ([]estimate, error) {
	var result struct {
		Estimates []estimate `json:"estimates"`
	}
	err := json.Unmarshal(output, &result)
	return result.Estimates, err
}

// then adds a second command's time to the first's.
func (t timing) then(next timing) timing {
	return timing{seconds: t.seconds + next.seconds, megabytes: max(t.megabytes, next.megabytes)}
}

var designFlags = []string{"--weights", workload.Design.Weights, "--strata", workload.Design.Strata, "--psu", workload.Design.PSU}
