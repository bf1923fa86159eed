package target

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/internal/warn"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// working is a predictor that reads other rows than its own, such as a unit's previous answer. It is
// held as a column that is named after its term, so that a search treats it like any other. Completions
// keep it up to date, and no release has it.
type working struct {
	term *formula.Expr
	// input is what compute is applied to. It is nil if the column depends on no values.
	input   *formula.Expr
	compute func(input []float64) []float64
	// keepsType says that the values are among the input's, and so may be categories.
	keepsType bool
	// sparse says that it can be missing, which means not applicable.
	sparse bool
}

// The functions whose terms are working columns.
const (
	clusterMean = "cluster_mean"
	clusterSize = "cluster_size"
)

// offered is a working column that a default model may use, if it may use the source.
type offered struct{ name, source string }

func call(function string, args ...*formula.Expr) *formula.Expr {
	return &formula.Expr{Kind: formula.Call, Word: function, Args: args}
}

// addWorkingColumns adds those that the models of shared variables and of a panel may need.
func (s *Set) addWorkingColumns(ctx context.Context, threads int, notes *warn.List) error {
	for _, t := range s.All {
		if !t.Modelled() {
			continue
		}
		var err error
		if t.Written != nil {
			err = s.rewriteModel(t)
		} else if t.Sharing != nil || s.Panel != nil {
			err = s.offerTerms(ctx, t, threads, notes)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *Set) rewriteModel(t *Target) (err error) {
	if t.Sharing != nil {
		t.Written, err = s.atClusterLevel(t.Written.WithDot(s.OtherColumns(t)), t.Sharing.Level)
	} else {
		t.Written, err = s.withWorkingColumns(t.Written, append([]string{clusterSize}, panelFunctions...)...)
	}
	return err
}

func (s *Set) offerTerms(ctx context.Context, t *Target, threads int, notes *warn.List) error {
	pool, err := s.Pool(ctx, threads, notes)
	if err != nil {
		return err
	}
	candidates := slices.DeleteFunc(slices.Clone(pool.Usable), func(name string) bool {
		other := s.byName[name]
		return other == t || other != nil && other.Follows(t) || other == nil && slices.Contains(pool.Incomplete, name)
	})
	if t.Sharing != nil {
		return s.addClusterTerms(t, candidates)
	}
	return s.addPanelTerms(t, candidates)
}

// offer makes a term a candidate for a target's default model, unless it is the same in every row.
func (s *Set) offer(t *Target, source string, term *formula.Expr) error {
	reference, err := s.workingColumn(term)
	if err != nil {
		return err
	}
	column, err := s.Table.Column(reference.Word)
	if err != nil {
		return err
	}
	if s.IsUncertainWorking(reference.Word) || len(frame.FactorOf(column.Values()).Values) > 1 {
		t.offered = append(t.offered, offered{reference.Word, source})
	}
	return nil
}

// WithOffered returns the candidates of a target's default model, with its working columns added to
// them or in place of the columns that they stand for.
func (s *Set) WithOffered(t *Target, candidates []*formula.Expr) []*formula.Expr {
	usable := append(Reads(candidates...), t.Name, "")
	candidates = slices.DeleteFunc(candidates, func(e *formula.Expr) bool {
		if t.Sharing != nil {
			return e.Is(formula.Column, t.Sharing.varying...)
		}
		return s.Panel != nil && s.Panel.Waves != nil && e.Is(formula.Column, s.Roles.Time)
	})
	for _, o := range t.offered {
		if slices.Contains(usable, o.source) {
			candidates = append(candidates, formula.Name(o.name))
		}
	}
	return candidates
}

// withWorkingColumns returns an expression in which calls of some functions are references to their columns.
func (s *Set) withWorkingColumns(e *formula.Expr, functions ...string) (*formula.Expr, error) {
	if e.Is(formula.Call, functions...) {
		return s.workingColumn(e)
	}
	return rewriteArgs(e, func(arg *formula.Expr) (*formula.Expr, error) { return s.withWorkingColumns(arg, functions...) })
}

func rewriteArgs(e *formula.Expr, rewrite func(*formula.Expr) (*formula.Expr, error)) (_ *formula.Expr, err error) {
	rewritten := *e
	rewritten.Args = slices.Clone(e.Args)
	for i, arg := range e.Args {
		if rewritten.Args[i], err = rewrite(arg); err != nil {
			return nil, err
		}
	}
	return &rewritten, nil
}

// workingColumn adds a term's column to the table if it is not there, and returns a reference to it.
func (s *Set) workingColumn(term *formula.Expr) (_ *formula.Expr, err error) {
	name := term.String()
	if s.working[name] != nil {
		return formula.Name(name), nil
	}
	var w working
	if term.Is(formula.Call, clusterMean, clusterSize) {
		w, err = s.clusterSummary(term)
	} else {
		w, err = s.panelTerm(term)
	}
	if err != nil {
		return nil, err
	}
	w.term = term
	w.sparse = w.sparse || slices.ContainsFunc(Reads(w.input), func(name string) bool { return slices.Contains(s.Conditional(), name) })
	column, err := w.column(s.Table)
	if err != nil {
		return nil, err
	}
	if w.keepsType && w.input.Is(formula.Column, s.Roles.Categorical...) || term.Word == "factor" {
		s.Roles.Categorical = append(slices.Clip(s.Roles.Categorical), name)
	}
	s.working[name] = &w
	s.Table, err = Extend(s.Table, column)
	return formula.Name(name), err
}

func (w *working) column(table *arrowio.Table) (_ *arrowio.Column, err error) {
	var input frame.Vector
	if w.input != nil {
		if input, err = frame.Eval(table, w.input); err != nil {
			return nil, err
		}
	}
	name, values := w.term.String(), w.compute(input.Values)
	switch {
	case input.Kind == frame.Categories && !w.keepsType:
		return nil, w.input.Errorf("categories have no mean; take the share of one, as in %s == \"a\"", w.input)
	case input.Kind == frame.Categories:
		return arrowio.Categories(name, values, input.Levels, input.Ordered), nil
	case input.Kind == frame.Conditions && w.keepsType:
		return arrowio.Booleans(name, values), nil
	}
	return arrowio.Floats(name, values), nil
}

// IsWorking reports whether a column is a predictor that is computed from other rows.
func (s *Set) IsWorking(name string) bool { return s.working[name] != nil }

// WorkingColumns lists those columns.
func (s *Set) WorkingColumns() []string { return slices.Sorted(maps.Keys(s.working)) }

// Sources returns some columns with each working one replaced by those that it reads.
func (s *Set) Sources(columns []string) []string {
	if !slices.ContainsFunc(columns, s.IsWorking) {
		return columns
	}
	var sources []string
	for _, name := range columns {
		if w := s.working[name]; w != nil {
			sources = append(sources, s.Sources(Reads(w.input))...)
		} else {
			sources = append(sources, name)
		}
	}
	return sources
}

// IsUncertainWorking reports whether a column is a working one that differs between imputations.
func (s *Set) IsUncertainWorking(name string) bool {
	return s.IsWorking(name) && len(s.UncertainAmong([]string{name})) > 0
}

// AsWritten returns a formula's text with each working column as the term that it holds.
func (s *Set) AsWritten(text string) string {
	for _, name := range s.WorkingColumns() {
		text = strings.ReplaceAll(text, formula.Quote(name), name)
	}
	return text
}

// ownWorking gives a completion its own copy of each working column that can change.
func (c *Completion) ownWorking() (columns []*arrowio.Column, err error) {
	for _, name := range c.set.WorkingColumns() {
		if !c.set.IsUncertainWorking(name) {
			continue
		}
		column, err := c.set.Table.Column(name)
		if err != nil {
			return nil, err
		}
		columns = append(columns, column.WithValues(slices.Clone(column.Values())))
	}
	c.working = columns
	return columns, nil
}

// refreshWorking computes anew the working columns that read a target.
func (c *Completion) refreshWorking(t *Target) {
	for _, column := range c.working {
		w := c.set.working[column.Name()]
		if !slices.Contains(w.input.Columns(), t.Name) {
			continue
		}
		input, _ := frame.Eval(c.Table, w.input) // Any error came when the column was added.
		copy(column.Values(), w.compute(input.Values))
		if c.own != nil {
			c.own.Forget(column.Name())
		}
	}
}
