package target

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/internal/warn"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/base/kernel"
	"github.com/mi/mi/internal/base/memory"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// Roles is what a plan says of the columns that are not targets.
type Roles struct {
	Design                   survey.Spec
	By, Categorical, Exclude []string
	// Cluster and Time are as in the plan.
	Cluster []string
	Time    string
	// Linear says that the plan asks for the linear defaults.
	Linear bool
}

// IsCategorical reports whether a column's values are codes, not quantities.
func (r Roles) IsCategorical(column *arrowio.Column) bool {
	return column.Type() == arrowio.Category || column.Type() == arrowio.Boolean ||
		slices.Contains(r.Categorical, column.Name())
}

// Selection says which variables are wanted.
type Selection struct {
	Requests []Request
	// Rest adds every other incomplete variable.
	Rest bool
	// CompleteOnly refuses an incomplete column that a target needs, in place of imputing it too.
	CompleteOnly bool
	// Unchained says that the variables must not come to need a chain.
	Unchained bool
	// Constraints are edit rules. The incomplete columns that they read are wanted too.
	Constraints []string
	// PSUsShare says that a variable may be found constant within PSUs, as within declared clusters.
	PSUsShare bool
	// Copies is set in the second stage of synthesis.
	Copies *Copies
	// Analysed has the variables of the analysis models to agree with, whose incomplete columns are wanted too.
	Analysed []*formula.Expr
}

// Set is a table and its targets.
type Set struct {
	// Table is the input with missing codes made missing, known cells derived, and flags added.
	Table *arrowio.Table
	Roles Roles
	// All has the targets in the table's order, except that each comes after its gates.
	All []*Target
	// Extremes has the range of some of the other columns, which are finite throughout.
	Extremes map[string]kernel.Extremes

	// Weights is zero in the rows that no model is fitted to.
	Weights []float64

	// Levels has the PSUs and the plan's clusters, outermost first. Each is nested in the one before.
	Levels []Level
	// Panel is nil unless the plan has a time.
	Panel *Panel

	// Constraints has the edit rules, in groups that share no imputed variable.
	Constraints []*Constraints

	// Large says that time is to be spent to save memory; see memory.Large.
	Large bool

	least     *sync.Map // by column
	rules     []*formula.Expr
	byName    map[string]*Target
	pool      *Pool
	copies    *Copies
	psusShare bool
	working   map[string]*working
}

// Find settles the targets, and divides the rows of each into those to fit to and those to fill.
// A row whose weight is zero is never fitted to.
func Find(ctx context.Context, table *arrowio.Table, roles Roles, wanted Selection, weights []float64,
	threads int, notes *warn.List,
) (*Set, error) {
	s := &Set{Table: table, Roles: roles, Weights: weights, Extremes: map[string]kernel.Extremes{}, byName: map[string]*Target{}}
	s.psusShare = wanted.PSUsShare
	s.least = new(sync.Map)
	s.copies, s.working = wanted.Copies, map[string]*working{}
	if err := s.choose(ctx, wanted, threads, notes); err != nil {
		return nil, err
	}
	if err := s.findPanel(); err != nil {
		return nil, err
	}
	if err := s.findLevels(notes); err != nil {
		return nil, err
	}
	if err := s.findRows(weights, notes); err != nil {
		return nil, err
	}
	s.findDemands()
	if err := s.tieConstraints(notes); err != nil {
		return nil, err
	}
	if wanted.CompleteOnly {
		if err := s.checkMeans(); err != nil {
			return nil, err
		}
	}
	if err := s.addWorkingColumns(ctx, threads, notes); err != nil {
		return nil, err
	}
	s.Large = memory.IsLarge(s.Table.Rows(), len(s.All))
	for _, t := range s.All {
		t.InLargeSet = s.Large
	}
	var err error
	s.Table, err = ExtendWithFlags(s.Table, s.All...)
	return s, err
}

// Named returns the target of that name, or nil.
func (s *Set) Named(name string) *Target { return s.byName[name] }

// Least returns the least value of one of the table's columns. Every model asks that of each of its
// predictors, so it is found once. It is safe for concurrent use.
func (s *Set) Least(column *arrowio.Column) float64 {
	if least, known := s.least.Load(column); known {
		return least.(float64)
	}
	least := kernel.ExtremesOf(column.Values()).Least
	s.least.Store(column, least)
	return least
}

// Among returns the targets among some columns, or behind the working ones, each once.
func (s *Set) Among(columns []string) []*Target {
	var targets []*Target
	for _, name := range s.Sources(columns) {
		if t := s.byName[name]; t != nil && !slices.Contains(targets, t) {
			targets = append(targets, t)
		}
	}
	return targets
}

// UncertainAmong returns the targets among some columns that differ between imputations.
func (s *Set) UncertainAmong(columns []string) []*Target {
	return slices.DeleteFunc(s.Among(columns), func(t *Target) bool { return !t.Uncertain() })
}

// Uncertain reports whether any target differs between imputations.
func (s *Set) Uncertain() bool {
	return slices.ContainsFunc(s.All, func(t *Target) bool { return t.Uncertain() })
}

// IsFlag reports whether a column marks the filled cells of a target.
func (s *Set) IsFlag(name string) bool {
	variable, found := release.FlaggedBy(name)
	return found && s.byName[variable] != nil
}

// IsBound reports whether a column bounds some target.
func (s *Set) IsBound(name string) bool {
	return slices.ContainsFunc(s.All, func(t *Target) bool { return slices.Contains(t.BoundColumns(), name) })
}

// Conditional names the targets and working columns in which a null means not applicable.
func (s *Set) Conditional() []string {
	var names []string
	for _, t := range s.All {
		if t.Universe != nil || t.Derive != nil {
			names = append(names, t.Name)
		}
	}
	for _, name := range s.WorkingColumns() {
		if s.working[name].sparse {
			names = append(names, name)
		}
	}
	return names
}

// OtherColumns is what "." stands for in a target's model.
func (s *Set) OtherColumns(t *Target) []string {
	return slices.DeleteFunc(s.Table.Names(), func(name string) bool {
		other := s.byName[name]
		if s.namesClusters(name) || s.IsWorking(name) {
			return true
		}
		return name == t.Name || slices.Contains(s.Roles.Exclude, name) || other != nil && other.Follows(t) || s.IsFlag(name)
	})
}

// NewBuilder returns a builder of model matrices on the observed values.
func (s *Set) NewBuilder() *frame.Builder {
	builder := frame.NewBuilder(s.Table, s.Roles.Categorical, s.Conditional())
	builder.Finite = func(column string) bool { return s.Extremes[column].Finite }
	return builder
}

// Extend adds new columns to a table, and refuses to overwrite any.
func Extend(table *arrowio.Table, columns ...*arrowio.Column) (*arrowio.Table, error) {
	for _, column := range columns {
		if err := requireNew(table, column.Name()); err != nil {
			return nil, err
		}
	}
	return table.With(columns...)
}

func requireNew(table *arrowio.Table, name string) error {
	if table.Has(name) {
		return DataError(table, "the release needs to add a column %q, and there is one already; rename it", name)
	}
	return nil
}

// DataError returns an error in a table's data, which starts with the table's source.
func DataError(table *arrowio.Table, format string, args ...any) error {
	return Error(table, fault.InvalidData, "", format, args...)
}

// Error is fault.New for a message that starts with a table's source.
func Error(table *arrowio.Table, code fault.Code, option fault.Option, format string, args ...any) error {
	return fault.New(code, option, "%s: "+format, append([]any{table.Source()}, args...)...)
}

// Within starts an error's message with a table's source, and keeps its code.
func Within(table *arrowio.Table, err error) error { return fmt.Errorf("%s: %w", table.Source(), err) }
