package main

import (
	"bytes"
	"context"
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mi/mi/arrowio"
)

//go:embed peers
var peers embed.FS

// bench is a scratch directory with a built mi in it.
type bench struct{ dir, mi string }

// save writes the columns as NAME.parquet for mi, and as NAME.csv for R.
func (b *bench) save(name string, columns ...*arrowio.Column) error {
	table, err := arrowio.NewTable(columns...)
	if err != nil {
		return err
	}
	for _, format := range []arrowio.Format{arrowio.Parquet, arrowio.CSV} {
		out, err := os.Create(filepath.Join(b.dir, name+"."+string(format)))
		if err != nil {
			return err
		}
		if err := errors.Join(table.Write(context.Background(), out, format), out.Close()); err != nil {
			return err
		}
	}
	return nil
}

func (b *bench) execute(program string, args ...string) (output []byte, t timing, err error) {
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

// timeMi returns the median of three runs of a whole command.
func (b *bench) timeMi(args ...string) (output []byte, median timing, err error) {
	runs := make([]timing, 3)
	for i := range runs {
		if output, runs[i], err = b.execute(b.mi, args...); err != nil {
			return nil, median, err
		}
	}
	slices.SortFunc(runs, func(x, y timing) int { return int(1e6 * (x.seconds - y.seconds)) })
	return output, runs[1], nil
}

// timeR runs a peer script. It prints the seconds that its work took, which leave
// out starting R and reading the data, and then its answers.
func (b *bench) timeR(name, script string, args ...string) (timing, error) {
	text, err := peers.ReadFile("peers/" + script)
	if err == nil {
		err = os.WriteFile(filepath.Join(b.dir, script), text, 0o600)
	}
	if err != nil {
		return timing{}, err
	}
	output, t, err := b.execute("Rscript", append([]string{script}, args...)...)
	for field := range strings.FieldsSeq(string(output)) {
		value, parseErr := strconv.ParseFloat(field, 64)
		t.answers, err = append(t.answers, value), errors.Join(err, parseErr)
	}
	if err != nil || len(t.answers) == 0 {
		return t, errors.Join(err, fmt.Errorf("%s gave no timing", script))
	}
	t.name, t.seconds, t.answers = name, t.answers[0], t.answers[1:]
	return t, nil
}

// estimate is the part of mi's JSON that is compared.
type estimate struct {
	Estimate float64 `json:"estimate"`
	SE       float64 `json:"se"`
	Variance struct {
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

func generate(rows int, value func(row int) float64) []float64 {
	values := make([]float64, rows)
	for row := range values {
		values[row] = value(row)
	}
	return values
}
