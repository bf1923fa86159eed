package release

import (
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/models"
)

// ManifestName is the name of the manifest in a release directory.
const ManifestName = "release.json"

const (
	formatName    = "mi-release"
	formatVersion = 1
)

// Kind says how a release was made, which decides how it must be analyzed.
type Kind string

// The kinds of release.
const (
	Multiple Kind = "multiple" // m draws from the posterior predictive distribution
	Mean     Kind = "mean"     // one file of conditional means
)

// Kinds lists the kinds of release.
func Kinds() []Kind { return []Kind{Multiple, Mean} }

// Manifest is what a release says about itself.
type Manifest struct {
	Kind Kind `json:"kind"`
	// M is the number of imputations, and R the number of draws in each.
	M    int    `json:"m"`
	R    int    `json:"r"`
	Seed uint64 `json:"seed"`
	// Iterations is the number of sweeps of each chain: 1 if none needed to repeat.
	Iterations int `json:"iterations,omitempty"`
	// Rows is the number of rows in each file.
	Rows   int            `json:"rows"`
	Design survey.Columns `json:"design"`
	// Categorical names the columns that the models took as categories on request.
	Categorical []string `json:"categorical,omitempty"`
	// By names the columns within whose groups the models were fitted.
	By []string `json:"impute_by,omitempty"`
	// Variables are in the order in which they were visited.
	Variables []Variable `json:"models"`
	Warnings  []Warning  `json:"warnings"`
}

// Conditional names the variables in which a null means not applicable.
func (m *Manifest) Conditional() []string {
	var names []string
	for _, v := range m.Variables {
		if v.Universe != "" || v.Derive != "" {
			names = append(names, v.Name)
		}
	}
	return names
}

// Variable is a filled column and the model that filled it.
type Variable struct {
	Name    string `json:"variable"`
	Family  string `json:"family"`
	Formula string `json:"formula,omitempty"`
	// Observed and Imputed count cells. Where Imputed varies between imputations,
	// it is the most in any.
	Observed int `json:"observed"`
	Imputed  int `json:"imputed"`

	// As in the plan.
	Universe string   `json:"universe,omitempty"`
	Lower    string   `json:"lower,omitempty"`
	Upper    string   `json:"upper,omitempty"`
	Missing  []string `json:"missing,omitempty"`
	Derive   string   `json:"derive,omitempty"`
	Delta    float64  `json:"delta,omitempty"`

	// Fitted is the model or, under Manifest.By, Groups has one for each group. A
	// model that is refitted in every chain is given as it ended in the first.
	Fitted
	Groups []Fitted `json:"groups,omitempty"`
	// Covariance is Γ, for other programs. It is written where the rule needs it.
	Covariance [][]float64 `json:"covariance,omitempty"`

	// Chains has each imputation's trace, and RHat compares them.
	Chains []Trace  `json:"chains,omitempty"`
	RHat   *float64 `json:"rhat,omitempty"`
}

// Fitted is what was fitted to a variable.
type Fitted struct {
	Group string `json:"group,omitempty"`
	// Classes are the values of a variable with a model for classes, in the order
	// of the model: a logistic fit is for the second.
	Classes []Class `json:"classes,omitempty"`
	// Fit is absent if the family has no coefficients. Amount is the second part of
	// a two-part model, whose Fit is for the chance of not being zero.
	Fit    *models.Model `json:"fit,omitempty"`
	Amount *models.Model `json:"amount,omitempty"`
	// A transform takes y to log(y/Scale), or to ((y/Scale)^λ − 1)/λ.
	Transform string   `json:"transform,omitempty"`
	Scale     float64  `json:"scale,omitempty"`
	Lambda    *float64 `json:"lambda,omitempty"`
	Donors    int      `json:"donors,omitempty"`
}

// FlagColumn names the boolean column that marks a variable's filled cells.
func FlagColumn(variable string) string { return variable + flagSuffix }

// FlaggedBy is the inverse of FlagColumn.
func FlaggedBy(column string) (variable string, ok bool) {
	return strings.CutSuffix(column, flagSuffix)
}

const flagSuffix = "_imputed"

// Class is one of the values of a variable.
type Class struct {
	Label string `json:"label"`
	// Value is the number that stands for the class, unless the column is text.
	Value *float64 `json:"value,omitempty"`
	// Column holds the class's probability, for a categorical variable in a mean release.
	Column string `json:"column,omitempty"`
}

// Warning is something that the user should know before trusting a result.
type Warning struct {
	// Code is stable, for programs; Message says what to do about it.
	Code    string `json:"code"`
	Message string `json:"message"`
	// Variable is the imputed variable that it concerns, if any.
	Variable string `json:"variable,omitempty"`
}

// document is release.json.
type document struct {
	header
	Manifest
	contents
}

// header and contents are what every format version has.
type header struct {
	Format  string `json:"format"`
	Version int    `json:"format_version"`
}

type contents struct {
	Files []file `json:"files"`
}

type file struct {
	Name       string `json:"name"`
	Imputation int    `json:"imputation"`
	Rows       int    `json:"rows"`
	Bytes      int64  `json:"bytes"`
	SHA256     string `json:"sha256"`
}

func parseDocument(text []byte) (*document, error) {
	var d document
	if err := json.Unmarshal(text, &d.header); err != nil {
		return nil, fmt.Errorf("it is damaged (%w); copy or make the release again", err)
	}
	switch {
	case d.Format != formatName || d.Version < 1:
		return nil, errors.New("it was not written by mi")
	case d.Version > formatVersion:
		return nil, fmt.Errorf("it has format version %d, and this mi reads up to version %d; upgrade mi", d.Version, formatVersion)
	}
	err := json.Unmarshal(text, &d)
	if err == nil {
		err = d.check()
	}
	if err != nil {
		return nil, fmt.Errorf("it is damaged (%w); copy or make the release again", err)
	}
	return &d, nil
}

func (d *document) check() error {
	if err := d.Manifest.check(); err != nil {
		return err
	}
	if len(d.Files) != d.M {
		return fmt.Errorf("it lists %d files for m = %d", len(d.Files), d.M)
	}
	seen := map[string]bool{}
	for i, f := range d.Files {
		if !filepath.IsLocal(f.Name) || filepath.Base(f.Name) != f.Name || f.Name == "." {
			return fmt.Errorf("the file %q is not in its directory", f.Name)
		}
		if seen[f.Name] || f.Imputation != i+1 || f.Rows != d.Rows {
			return fmt.Errorf("the entry for %q does not fit the others", f.Name)
		}
		seen[f.Name] = true
	}
	return nil
}

func (m *Manifest) check() error {
	if !slices.Contains(Kinds(), m.Kind) {
		return fmt.Errorf("the kind %q is unknown", m.Kind)
	}
	if m.M < 1 || m.R != 1 || m.Kind == Mean && m.M != 1 {
		return fmt.Errorf("a %s release cannot have m = %d and r = %d", m.Kind, m.M, m.R)
	}
	return nil
}
