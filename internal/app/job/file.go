package job

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/base/text"
)

// file is a job file's keys.
type file struct {
	Input       string              `toml:"input"`
	Output      string              `toml:"output"`
	Report      literal             `toml:"report"`
	Kind        release.Kind        `toml:"kind"`
	M           *int                `toml:"m"`
	R           *int                `toml:"r"`
	Iterations  *int                `toml:"iterations"`
	Defaults    impute.Defaults     `toml:"defaults"`
	Method      impute.Family       `toml:"method"`
	Constraints []string            `toml:"constraints"`
	Cluster     []string            `toml:"cluster"`
	Time        string              `toml:"time"`
	Compatible  []string            `toml:"compatible"`
	Bootstrap   int                 `toml:"bootstrap"`
	FirstStage  []string            `toml:"first_stage"`
	Validation  string              `toml:"validation"`
	Withhold    bool                `toml:"withhold_validation"`
	Replace     []string            `toml:"replace"`
	Where       string              `toml:"where"`
	Rows        int                 `toml:"rows"`
	Frame       string              `toml:"frame"`
	Stream      bool                `toml:"stream"`
	Compact     bool                `toml:"compact"`
	Reading     arrowio.ReadOptions `toml:"reading"`
	Seed        *uint64             `toml:"seed"`
	Threads     int                 `toml:"threads"`
	Force       bool                `toml:"force"`
	FileFormat  arrowio.Format      `toml:"file_format"`
	Categorical []string            `toml:"categorical"`
	By          []string            `toml:"impute_by"`
	Exclude     []string            `toml:"exclude"`
	Rule        combine.Rule        `toml:"rule"`
	Design      survey.Spec         `toml:"design"`
	Variables   map[string]variable `toml:"variables"`
	Analyses    []analysis.Request  `toml:"analysis"`
}

type variable struct {
	Family     impute.Family    `toml:"family"`
	Predictors string           `toml:"predictors"`
	Transform  impute.Transform `toml:"transform"`
	Donors     int              `toml:"donors"`
	Levels     []string         `toml:"levels"`
	Universe   string           `toml:"universe"`
	Bounds     []literal        `toml:"bounds"`
	Missing    []literal        `toml:"missing"`
	Derive     string           `toml:"derive"`
	Delta      float64          `toml:"delta"`
	Variance   string           `toml:"variance"`
	Smooth     bool             `toml:"smooth"`
}

// literal is a number, a boolean or a string, as text.
type literal struct{ text string }

// UnmarshalText is given a number as it was written, perhaps as 500_000.
func (l *literal) UnmarshalText(text []byte) error {
	l.text = string(text)
	if digits := strings.ReplaceAll(l.text, "_", ""); groupedDigits.MatchString(l.text) {
		l.text = digits
	}
	return nil
}

var groupedDigits = regexp.MustCompile(`^[+-]?\d{1,3}(_\d{3})+(\.\d+)?$`)

func (v variable) named(name string) (impute.Variable, error) {
	named := impute.Variable{
		Name: name, Family: v.Family, Predictors: v.Predictors, Transform: v.Transform, Donors: v.Donors,
		Levels: v.Levels, Universe: v.Universe, Derive: v.Derive, Delta: v.Delta, Variance: v.Variance, Smooth: v.Smooth,
	}
	for _, code := range v.Missing {
		named.Missing = append(named.Missing, code.text)
	}
	if len(v.Bounds) == 2 {
		named.Lower, named.Upper = v.Bounds[0].text, v.Bounds[1].text
	} else if v.Bounds != nil {
		return named, fault.New(fault.InvalidOption, "bounds",
			"the bounds of %q must be a lower and an upper, as in [0, inf]", name)
	}
	return named, nil
}

// Load reads a job file. Its paths are relative to the file.
func Load(path string) (Job, error) {
	const longest = 16 << 20
	if info, err := os.Stat(path); err == nil && info.Size() > longest {
		return Job{}, fault.New(fault.CannotRead, "",
			"%s is past the limit of %d MB for a job file; name the .toml file, not the data", path, longest>>20)
	}
	content, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return Job{}, fault.New(fault.CannotRead, "", "%s: %w; check the path", path, fs.ErrNotExist)
	} else if err != nil {
		return Job{}, fault.Default(fault.CannotRead, err)
	}
	j, err := parse(content)
	if err != nil {
		return Job{}, fmt.Errorf("%s: %w", path, err)
	}
	j.path = path
	if j.Input != "-" { // Standard input, as on the command line.
		j.Input = beside(path, j.Input)
	}
	for _, named := range []*string{&j.Output, &j.Report, &j.Validation, &j.Frame, &j.Plan.Design.ReplicateFile} {
		*named = beside(path, *named)
	}
	j.Reading.Catalog = beside(path, j.Reading.Catalog)
	j.Plan.Design.Calibrate = beside(path, j.Plan.Design.Calibrate)
	for i := range j.Analyses {
		j.Analyses[i].Standardize = beside(path, j.Analyses[i].Standardize)
	}
	return j, nil
}

func beside(jobPath, path string) string {
	if path == "" || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(filepath.Dir(jobPath), path)
}

func parse(content []byte) (Job, error) {
	content, _, err := text.Decode(content, "")
	if err != nil {
		return Job{}, fault.New(fault.CannotRead, "", "it is not text in UTF-8; save it so")
	}
	if !bytes.Contains(content, []byte("\n")) {
		content = bytes.ReplaceAll(content, []byte("\r"), []byte("\n"))
	}
	var f file
	if err := toml.NewDecoder(bytes.NewReader(content)).DisallowUnknownFields().Decode(&f); err != nil {
		return Job{}, explain(err)
	}
	switch {
	case f.Input == "":
		return Job{}, fault.New(fault.MissingOption, "input",
			`it names no data; add a line such as input = "survey.parquet" before the first [table]`)
	case f.Output == "":
		return Job{}, fault.New(fault.MissingOption, "output",
			`it names no release directory; add a line such as output = "release" before the first [table]`)
	case f.M != nil && *f.M < 1:
		return Job{}, fault.New(fault.InvalidOption, "m", "m must be at least 1, not %d", *f.M)
	case f.R != nil && *f.R < 1:
		return Job{}, fault.New(fault.InvalidOption, "r", "r must be at least 1, not %d", *f.R)
	case f.Iterations != nil && *f.Iterations < 1:
		return Job{}, fault.New(fault.InvalidOption, "iterations",
			"iterations must be at least 1, not %d", *f.Iterations)
	case f.Threads < 0:
		return Job{}, fault.New(fault.InvalidOption, "threads",
			"threads must be at least 1, or 0 for every core, not %d", f.Threads)
	}
	return f.job()
}

func (f file) job() (Job, error) {
	j := Job{
		Input: f.Input, Output: f.Output, FileFormat: f.FileFormat, Force: f.Force, Threads: f.Threads, Analyses: f.Analyses, Rule: f.Rule,
		Validation: f.Validation, Frame: f.Frame, Compact: f.Compact, Reading: f.Reading,
		Plan: impute.Plan{
			Kind: f.Kind, Design: f.Design, Categorical: f.Categorical, Exclude: f.Exclude, By: f.By, DefaultFamily: f.Method,
			Defaults: f.Defaults, Constraints: f.Constraints, Cluster: f.Cluster, Time: f.Time, Compatible: f.Compatible,
			Bootstrap: f.Bootstrap, FirstStage: f.FirstStage, Withhold: f.Withhold, Replace: f.Replace, Where: f.Where, Rows: f.Rows, Stream: f.Stream,
		},
	}
	switch extension := strings.ToLower(filepath.Ext(f.Report.text)); {
	case f.Report.text == "" || f.Report.text == "true":
		j.Report = filepath.Clean(f.Output) + "-report.html"
	case extension == ".html" || extension == ".htm":
		j.Report = f.Report.text
	case f.Report.text != "false":
		return Job{}, fault.New(fault.InvalidOption, "report",
			`report must be a path that ends in .html, or false, not %q`, f.Report.text)
	}
	for _, request := range f.Analyses {
		j.Plan.Analyses = append(j.Plan.Analyses, impute.Analysis{Estimands: request.Estimands, By: request.By})
	}
	if f.R != nil {
		j.Plan.R = *f.R
	}
	if f.M != nil {
		j.Plan.M = *f.M
	}
	if f.Iterations != nil {
		j.Plan.Iterations = *f.Iterations
	}
	if f.Seed != nil {
		j.Plan.Seed, j.Seeded = *f.Seed, true
	}
	for _, name := range slices.Sorted(maps.Keys(f.Variables)) {
		v, err := f.Variables[name].named(name)
		if err != nil {
			return Job{}, err
		}
		j.Plan.Variables = append(j.Plan.Variables, v)
	}
	return j, j.Check()
}
