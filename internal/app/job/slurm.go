package job

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/base/rng"
)

// Submission is what was handed to Slurm.
type Submission struct {
	Parts           int    // that were missing
	Array, Assembly string // job ids; no array if no part was missing
	Logs            string
}

// Submit sends a job file's missing parts to Slurm as an array, with a job that assembles
// them afterwards. The options go to sbatch as they are.
func (j Job) Submit(ctx context.Context, options []string) (s Submission, err error) {
	for _, option := range options {
		if name, _, _ := strings.Cut(option, "="); slices.Contains([]string{"-a", "--array", "-d", "--dependency", "--wrap"}, name) {
			return s, fault.New(fault.ConflictingOptions, "slurm", "mi sets sbatch's %s itself; leave it out", name)
		}
	}
	if _, err := exec.LookPath("sbatch"); err != nil {
		return s, fault.New(fault.Unsupported, "slurm",
			"sbatch is not on the path; run this on a cluster's login node, or leave %s out", fault.Option("slurm"))
	}
	missing, err := j.prepareParts(ctx)
	if err != nil {
		return s, err
	}
	program, errProgram := os.Executable()
	file, errFile := filepath.Abs(j.path)
	logs, errLogs := filepath.Abs(filepath.Clean(j.Output) + ".logs")
	if err := cmp.Or(errProgram, errFile, errLogs, os.MkdirAll(logs, 0o777)); err != nil {
		return s, err
	}
	script := func(command, more string) string {
		if j.Force {
			more += " --force"
		}
		return fmt.Sprintf("#!/bin/sh\nexec %s %s %s --threads \"${SLURM_CPUS_PER_TASK:-1}\"%s\n", shellWord(program), command, shellWord(file), more)
	}
	s.Parts, s.Logs = len(missing), logs
	after := []string{"--job-name=mi-assemble", "--chdir=" + logs, "--output=assemble.log"}
	if len(missing) > 0 {
		own := []string{"--job-name=mi", "--chdir=" + logs, "--output=part-%a.log", "--array=" + ranges(missing)}
		if s.Array, err = sbatch(ctx, script("run", ` --only "$SLURM_ARRAY_TASK_ID"`), slices.Concat(own, options)); err != nil {
			return s, err
		}
		after = append(after, "--dependency=afterany:"+s.Array) // So that it can say which parts failed.
	}
	s.Assembly, err = sbatch(ctx, script("assemble", ""), slices.Concat(after, options))
	return s, err
}

// prepareParts finds the slips that it can before anything is queued.
func (j Job) prepareParts(ctx context.Context) (missing []int, err error) {
	table, closeAll, err := j.open(ctx)
	defer closeAll()
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(release.CheckTarget(j.Output, release.WriteOptions{Format: j.FileFormat, Force: j.Force, Inputs: j.inputs()}), j.checkReport(), j.checkAnalyses(table)); err != nil {
		return nil, err
	}
	if !j.Seeded && j.usesSeed() {
		j.Plan.Seed = rng.NewSeed()
	}
	parts, err := j.joinParts()
	if err != nil {
		return nil, err
	}
	return parts.Missing(), nil
}

func sbatch(ctx context.Context, script string, options []string) (id string, err error) {
	var stderr bytes.Buffer
	command := exec.CommandContext(ctx, "sbatch", append([]string{"--parsable"}, options...)...)
	command.Stdin, command.Stderr = strings.NewReader(script), &stderr
	output, err := command.Output()
	if id, _, _ = strings.Cut(strings.TrimSpace(string(output)), ";"); err != nil || id == "" {
		return "", fault.New(fault.InvalidOption, "slurm",
			"sbatch did not queue the job; check the options after --\n%s", strings.TrimSpace(stderr.String()))
	}
	return id, nil
}

// shellWord keeps any text a single word. Nothing else from the job is ever in a script.
func shellWord(text string) string { return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'" }

// ranges writes ascending numbers as in "1-6,8".
func ranges(numbers []int) string {
	var runs []string
	for from := 0; from < len(numbers); {
		to := from
		for to+1 < len(numbers) && numbers[to+1] == numbers[to]+1 {
			to++
		}
		if runs = append(runs, strconv.Itoa(numbers[from])); to > from {
			runs[len(runs)-1] += "-" + strconv.Itoa(numbers[to])
		}
		from = to + 1
	}
	return strings.Join(runs, ",")
}
