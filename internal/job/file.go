package job

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/pelletier/go-toml/v2"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
)

// file is a job file's keys.
type file struct {
	Input       string              `toml:"input"`
	Output      string              `toml:"output"`
	Kind        release.Kind        `toml:"kind"`
	M           *int                `toml:"m"`
	Seed        *uint64             `toml:"seed"`
	Threads     int                 `toml:"threads"`
	Force       bool                `toml:"force"`
	FileFormat  arrowio.Format      `toml:"file_format"`
	Categorical []string            `toml:"categorical"`
	Exclude     []string            `toml:"exclude"`
	Rule        combine.Rule        `toml:"rule"`
	Design      survey.Columns      `toml:"design"`
	Variables   map[string]variable `toml:"variables"`
	Analyses    []analysis.Request  `toml:"analysis"`
}

type variable struct {
	Family     impute.Family `toml:"family"`
	Predictors string        `toml:"predictors"`
}

// Load reads a job file. Its paths are relative to the file.
func Load(path string) (Job, error) {
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return Job{}, fmt.Errorf("%s: %w; check the path", path, fs.ErrNotExist)
	} else if err != nil {
		return Job{}, err
	}
	j, err := parse(text)
	if err != nil {
		return Job{}, fmt.Errorf("%s: %w", path, err)
	}
	j.path, j.Input, j.Output = path, beside(path, j.Input), beside(path, j.Output)
	return j, nil
}

func beside(jobPath, path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(filepath.Dir(jobPath), path)
}

func parse(text []byte) (Job, error) {
	// Windows editors add a byte-order mark, which TOML does not allow.
	text, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), text)
	if err != nil {
		return Job{}, err
	}
	var f file
	if err := toml.NewDecoder(bytes.NewReader(text)).DisallowUnknownFields().Decode(&f); err != nil {
		return Job{}, explain(err)
	}
	switch {
	case f.Input == "":
		return Job{}, errors.New(`it names no data; add a line such as input = "survey.parquet" before the first [table]`)
	case f.Output == "":
		return Job{}, errors.New(`it names no release directory; add a line such as output = "release" before the first [table]`)
	case f.M != nil && *f.M < 1:
		return Job{}, fmt.Errorf("m must be at least 1, not %d", *f.M)
	case f.Threads < 0:
		return Job{}, fmt.Errorf("threads must be at least 1, or 0 for every core, not %d", f.Threads)
	}
	j := f.job()
	return j, j.Plan.Check()
}

func (f file) job() Job {
	j := Job{
		Input: f.Input, Output: f.Output, FileFormat: f.FileFormat, Force: f.Force, Threads: f.Threads, Analyses: f.Analyses, Rule: f.Rule,
		Plan: impute.Plan{Kind: f.Kind, Design: f.Design, Categorical: f.Categorical, Exclude: f.Exclude},
	}
	if f.M != nil {
		j.Plan.M = *f.M
	}
	if f.Seed != nil {
		j.Plan.Seed, j.Seeded = *f.Seed, true
	}
	for _, name := range slices.Sorted(maps.Keys(f.Variables)) {
		v := f.Variables[name]
		j.Plan.Variables = append(j.Plan.Variables, impute.Variable{Name: name, Family: v.Family, Predictors: v.Predictors})
	}
	return j
}
