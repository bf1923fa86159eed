package impute

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/suggest"
)

// Plan says what to impute and how. The zero value makes 20 imputations of
// every incomplete variable.
type Plan struct {
	// Kind defaults to release.Multiple.
	Kind release.Kind
	// M is the number of imputations; zero means the kind's default.
	M    int
	Seed uint64
	// Design is recorded for the analysis, and enters the default models.
	Design survey.Columns
	// Variables selects what to impute; all other columns pass through untouched.
	// If it is empty, or Rest is set, every other incomplete variable is imputed too.
	Variables []Variable
	Rest      bool
	// Categorical names columns of codes that are categories, not quantities.
	Categorical []string
	// Exclude names columns that are neither imputed nor used as predictors.
	Exclude []string
}

// Variable says how to impute one column.
type Variable struct {
	Name string
	// Family defaults to one that suits the column.
	Family Family
	// Predictors is the right side of a model formula, which is fitted as written.
	// If it is empty, all usable columns and the design are used.
	Predictors string
}

// Family is a way of modelling a variable.
type Family string

// The families.
const (
	Normal   Family = "normal"
	Logistic Family = "logistic"
)

// Families lists the families that a plan can ask for.
func Families() []Family { return []Family{Normal, Logistic} }

const (
	defaultM = 20
	largestM = 100_000
)

// Check returns an error if the plan could not be carried out on any table.
func (p Plan) Check() error {
	switch kind := p.kind(); {
	case !slices.Contains(release.Kinds(), kind):
		return fmt.Errorf("unknown kind %q; %s", kind, suggest.Hint(kind, release.Kinds()))
	case p.M < 0 || p.M > largestM:
		return fmt.Errorf("m must be between 1 and %d, not %d", largestM, p.M)
	case kind == release.Mean && p.M > 1:
		return fmt.Errorf("a mean release has one file, so m cannot be %d; leave m out", p.M)
	}
	for i, v := range p.Variables {
		switch {
		case v.Family != "" && !slices.Contains(Families(), v.Family):
			return fmt.Errorf("unknown family %q for %q; %s", v.Family, v.Name, suggest.Hint(v.Family, Families()))
		case slices.ContainsFunc(p.Variables[:i], func(other Variable) bool { return other.Name == v.Name }):
			return fmt.Errorf("%q has two models; keep one", v.Name)
		case slices.Contains(p.Exclude, v.Name):
			return fmt.Errorf("%q is both to be imputed and excluded; choose one", v.Name)
		case slices.Contains(p.Design.Names(), v.Name):
			return fmt.Errorf("%q is part of the design, which cannot be imputed; leave it out", v.Name)
		}
	}
	return nil
}

func (p Plan) kind() release.Kind { return cmp.Or(p.Kind, release.Multiple) }

func (p Plan) m() int {
	if p.kind() == release.Mean {
		return 1
	}
	return cmp.Or(p.M, defaultM)
}
