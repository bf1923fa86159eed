package job

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/base/rng"
)

// Submission is what was handed to Slurm.
type Submission struct {
	Parts    int      // that were queued
	Arrays   []string // job ids; none if no part was missing
	Assembly string   // job id
	Logs     string
}

// Submit sends a job file's missing parts to Slurm as arrays, with a job that assembles them afterwards.
// The options go to sbatch as they are, but for a throttle, --array=%N, which is added to the arrays.
func (j Job) Submit(ctx context.Context, options []string) (s Submission, err error) {
	options, throttle, err := takeThrottle(options)
	if err != nil {
		return s, err
	}
	if _, err := exec.LookPath("sbatch"); err != nil {
		return s, fault.New(fault.Unsupported, "slurm",
			"sbatch is not on the path; run this on a cluster's login node, or leave %s out", fault.Option("slurm"))
	}
	limits, err := clusterLimits(ctx)
	if err != nil {
		return s, err
	}
	missing, err := j.prepareParts(ctx)
	if err != nil {
		return s, err
	}
	q, err := j.newQueue(options)
	if err != nil {
		return s, err
	}
	s.Logs = q.logs
	for _, a := range limits.split(missing) {
		var after []string
		if throttle != "" { // Slurm throttles each array by itself, so they take turns.
			after = s.Arrays[max(len(s.Arrays)-1, 0):]
		}
		id, err := q.submitArray(ctx, a, throttle, after)
		if err != nil {
			return s, err
		}
		s.Arrays = append(s.Arrays, id)
		s.Parts += len(a.indices)
	}
	s.Assembly, err = q.submit(ctx, "assemble", "", s.Arrays, "--job-name=mi-assemble", q.logTo("assemble.log"))
	return s, err
}

// takeThrottle returns sbatch's options without any --array=%N, and the "%N". It refuses those that mi sets.
func takeThrottle(options []string) (rest []string, throttle string, err error) {
	for i := 0; i < len(options); i++ {
		name, value := ownOption(options[i])
		switch name {
		case "":
			rest = append(rest, options[i])
		case "--array":
			if value == "" && i+1 < len(options) {
				i++
				value = options[i]
			}
			if !throttlePattern.MatchString(value) {
				return nil, "", fault.New(fault.ConflictingOptions, "slurm",
					"mi sets the array option of sbatch itself; leave it out, or give it only a throttle, such as %%10")
			}
			throttle = value
		default:
			return nil, "", fault.New(fault.ConflictingOptions, "slurm", "mi sets sbatch's %s itself; leave it out", name)
		}
	}
	return rest, throttle, nil
}

var throttlePattern = regexp.MustCompile(`^%[1-9]\d*$`)

// ownOption returns the full name of an option that mi sets, however sbatch lets it be shortened, and any
// value attached to it. The name is empty for any other argument.
func ownOption(argument string) (name, value string) {
	if value, ok := strings.CutPrefix(argument, "-a"); ok {
		return "--array", strings.TrimPrefix(value, "=")
	}
	if value, ok := strings.CutPrefix(argument, "-d"); ok {
		return "--dependency", value
	}
	given, value, _ := strings.Cut(argument, "=")
	for _, name := range []string{"--array", "--dependency", "--wrap"} {
		if len(given) >= len("--ar") && strings.HasPrefix(name, given) {
			return name, value
		}
	}
	return "", ""
}

// prepareParts finds the slips that it can before anything is queued.
func (j Job) prepareParts(ctx context.Context) (missing []int, err error) {
	if err := refusePipes(append(j.sources(), j.path)...); err != nil {
		return nil, err
	}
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

// queue submits the Slurm jobs of one job file. Its paths are absolute.
type queue struct {
	program, file, logs string
	force               bool
	options             []string // the user's, for sbatch
}

func (j Job) newQueue(options []string) (queue, error) {
	program, errProgram := os.Executable()
	file, errFile := filepath.Abs(j.path)
	logs, errLogs := filepath.Abs(filepath.Clean(j.Output) + ".logs")
	if strings.Contains(logs, `\`) {
		return queue{}, fault.New(fault.InvalidOption, "output",
			"Slurm cannot write logs in %s, since it drops backslashes from the path; choose another place", logs)
	}
	err := cmp.Or(errProgram, errFile, errLogs, os.MkdirAll(logs, 0o777))
	q := queue{program: program, file: file, logs: logs, force: j.Force, options: options}
	return q, fault.Default(fault.CannotWrite, err)
}

// logTo returns sbatch's option for a log whose name is this pattern. Slurm reads the whole path as a pattern,
// even the working directory of a relative one, and a job whose log cannot be opened fails without a word.
func (q queue) logTo(pattern string) string {
	return "--output=" + filepath.Join(strings.ReplaceAll(q.logs, "%", "%%"), pattern)
}

func (q queue) submitArray(ctx context.Context, a array, throttle string, after []string) (id string, err error) {
	only, log := ` --only "$SLURM_ARRAY_TASK_ID"`, "part-%a.log"
	if a.offset > 0 {
		only = fmt.Sprintf(` --only "$((%d + SLURM_ARRAY_TASK_ID))"`, a.offset)
		log = fmt.Sprintf("part-%d+%%a.log", a.offset)
	}
	return q.submit(ctx, "run", only, after, "--job-name=mi", q.logTo(log), "--array="+ranges(a.indices)+throttle)
}

// submit queues a command of mi, with flags that are already quoted for the shell. It starts once the jobs
// in after have ended, even badly, so that the assembly can say which parts failed.
func (q queue) submit(ctx context.Context, command, flags string, after []string, own ...string) (id string, err error) {
	if q.force {
		flags += " --force"
	}
	script := fmt.Sprintf("#!/bin/sh\nexec %s %s %s --threads \"${SLURM_CPUS_PER_TASK:-1}\"%s\n",
		shellWord(q.program), command, shellWord(q.file), flags)
	own = append(own, "--chdir="+q.logs)
	if len(after) > 0 {
		own = append(own, "--dependency=afterany:"+strings.Join(after, ":"))
	}
	return sbatch(ctx, script, slices.Concat(own, q.options))
}

func sbatch(ctx context.Context, script string, options []string) (id string, err error) {
	var stderr bytes.Buffer
	command := exec.CommandContext(ctx, "sbatch", append([]string{"--parsable"}, options...)...)
	command.Stdin, command.Stderr = strings.NewReader(script), &stderr
	// This variable would make an array of the assembly.
	command.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "SBATCH_ARRAY_INX=") })
	output, err := command.Output()
	id, _, _ = strings.Cut(strings.TrimSpace(string(output)), ";")
	if err != nil || id == "" {
		return "", fault.New(fault.InvalidOption, "slurm",
			"sbatch did not queue the job; check the options after --\n%s", strings.TrimSpace(stderr.String()))
	}
	return id, nil
}

// shellWord keeps any text a single word. Nothing else from the job is ever in a script.
func shellWord(text string) string { return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'" }
