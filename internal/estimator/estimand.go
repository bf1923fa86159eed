package estimator

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/suggest"
	"github.com/mi/mi/internal/formula"
)

// Estimand is a statistic, or a smooth expression of scalar statistics.
type Estimand struct {
	Text       string
	Expr       *formula.Expr
	Statistics []*Statistic
}

// Statistic is a call such as mean(y, where = g == 1).
type Statistic struct {
	*Descriptor
	Call *formula.Expr
	// Args are expressions on rows. A regression has its outcome here, and the rest in Predictors.
	Args       []*formula.Expr
	Predictors formula.Terms
	Where      *formula.Expr // nil for every row

	estimator    Estimator
	rightSide    *formula.Expr // of a model formula, as it was written
	severalTerms bool          // whatever the data
}

// Parse reads an estimand.
func Parse(text string) (*Estimand, error) {
	expr, err := formula.Parse(text)
	if err != nil {
		return nil, err
	}
	e := &Estimand{Text: strings.TrimSpace(text), Expr: expr}
	if err := e.collect(expr); err != nil {
		return nil, err
	}
	if len(e.Statistics) == 0 {
		return nil, expr.Errorf("this estimates nothing; write an estimand such as mean(y)")
	}
	for _, st := range e.Statistics {
		if st.severalTerms && st.Call != expr.Bare() {
			return nil, st.Call.Errorf(
				"%s has several terms, so it cannot be part of an expression; for ratios use %s, and for contrasts %s",
				st.Call, fault.Option("exponentiate"), fault.Option("tests"))
		}
	}
	return e, nil
}

// collect finds the statistics, and checks that only smooth operations join them.
func (e *Estimand) collect(node *formula.Expr) error {
	if descriptor := lookUp(node.Word); node.Kind == formula.Call && descriptor != nil {
		st, err := parseStatistic(node, descriptor)
		e.Statistics = append(e.Statistics, st)
		return err
	}
	if err := checkSmooth(node); err != nil {
		return err
	}
	for _, arg := range node.Args {
		if err := e.collect(arg); err != nil {
			return err
		}
	}
	return nil
}

func checkSmooth(node *formula.Expr) error {
	switch {
	case node.Kind == formula.Column:
		return node.Errorf("%s is a column, not an estimand; write mean(%[1]s), total(%[1]s) or prop(%[1]s)", node)
	case node.Kind == formula.Call && smoothFunctions[node.Word] == nil:
		known := slices.Concat(slices.Sorted(slices.Values(Names(nil))), slices.Sorted(maps.Keys(smoothFunctions)))
		hint := suggest.Hint(node.Word, known)
		return node.Errorf("%q is neither an estimand nor a smooth function of one; %s", node.Word, hint)
	case node.Kind == formula.Call && (len(node.Args) != 1 || node.Args[0].Keyword != ""):
		return node.Errorf("%s() takes one argument", node.Word)
	case node.Kind == formula.Call, node.Kind == formula.Number, node.Kind == formula.Paren,
		node.Is(formula.Unary, "+", "-"), node.Is(formula.Binary, "+", "-", "*", "/", "^"):
		return nil
	}
	return node.Errorf("estimands can be joined only by + - * / ^ and smooth functions such as log()")
}

func parseStatistic(call *formula.Expr, descriptor *Descriptor) (_ *Statistic, err error) {
	st := &Statistic{Descriptor: descriptor, Call: call}
	for _, arg := range call.Args {
		switch {
		case arg.Keyword == "":
			st.Args = append(st.Args, arg)
		case arg.Keyword == "where" && st.Where == nil:
			st.Where = arg
		case slices.Contains(st.Keywords, arg.Keyword) && st.named(arg.Keyword) == arg:
		case len(st.Keywords) > 0:
			return nil, arg.Errorf("%s() takes the named arguments %s and where, once each, and not this %q",
				call.Word, strings.Join(st.Keywords, ", "), arg.Keyword)
		default:
			return nil, arg.Errorf("%s() takes one named argument, where, and not %q; to compare, write ==",
				call.Word, arg.Keyword)
		}
	}
	if len(st.Args) != st.Arguments {
		return nil, call.Errorf("write %s, with an optional where = condition", st.Usage)
	}
	if st.estimator, err = st.bind(st); err != nil {
		return st, err
	}
	if offsets := st.Predictors.Offsets; len(offsets) > 0 && !st.Offsets {
		return st, offsets[0].Locate(fault.New(fault.Unsupported, "",
			"%s cannot have an offset; write it as a predictor", st.Subject()))
	}
	return st, nil
}

// splitFormula takes the first argument as a model formula.
func (st *Statistic) splitFormula() (err error) {
	st.severalTerms = true
	if st.Args[0], st.rightSide, err = st.Args[0].Split(); err != nil {
		return err
	}
	st.Predictors, err = formula.Expand(st.rightSide.WithDot(nil))
	return err
}

// ExpandDot takes a "." in any model formula as the candidate columns, less those of the outcome.
func (e *Estimand) ExpandDot(candidates func() []string) (err error) {
	for _, st := range e.Statistics {
		if st.rightSide == nil {
			continue
		}
		var outcome []string
		for _, arg := range st.Args {
			outcome = append(outcome, arg.Columns()...)
		}
		others := slices.DeleteFunc(candidates(), func(name string) bool { return slices.Contains(outcome, name) })
		if st.Predictors, err = formula.Expand(st.rightSide.WithDot(others)); err != nil {
			return err
		}
	}
	return nil
}

// Columns lists what the estimand reads, once any "." has been expanded.
func (e *Estimand) Columns() []string {
	var columns []string
	for _, st := range e.Statistics {
		columns = append(columns, st.Columns()...)
	}
	return columns
}

// Columns lists what the statistic reads.
func (st *Statistic) Columns() (columns []string) {
	for _, part := range slices.Concat(st.Args, st.Predictors.Used(), []*formula.Expr{st.Where}) {
		if part != nil {
			columns = append(columns, part.Columns()...)
		}
	}
	return columns
}

// Subject names the statistic in a refusal.
func (st *Statistic) Subject() string { return cmp.Or(st.Noun, st.Name+"()") }

// Find returns the first statistic that passes a test, or nil.
func (e *Estimand) Find(test func(*Statistic) bool) *Statistic {
	if at := slices.IndexFunc(e.Statistics, test); at >= 0 {
		return e.Statistics[at]
	}
	return nil
}

// Linearize estimates in each of the sample's domains. The influence values are in the sample's
// workspace, and last until that is used again.
func (e *Estimand) Linearize(ctx context.Context, s *Sample) (*Linear, error) {
	s.Workspace.reset()
	if st := e.Statistics[0]; st.Call == e.Expr.Bare() {
		return st.linearize(ctx, s)
	}
	parts := make([]*Linear, len(e.Statistics))
	for i, st := range e.Statistics {
		part, err := st.linearize(ctx, s)
		if err != nil {
			return nil, err
		}
		if part.Classes {
			return nil, st.Call.Errorf("%s has a value for each class, so it cannot be part of an expression; "+
				"pick one, as in %s(%s == ...)", st.Call, st.Name, ClassColumn(st.Args[0]))
		}
		parts[i] = part
	}
	return e.linearizeExpression(s, parts), nil
}

func (st *Statistic) linearize(ctx context.Context, s *Sample) (*Linear, error) {
	rows := s.Domains.Rows()
	if err := rows.restrict(s.Table, st.Where); err != nil {
		return nil, err
	}
	l, err := st.estimator.Linearize(ctx, s, rows)
	if err != nil {
		return nil, err
	}
	l.Scale = cmp.Or(l.Scale, st.Scale)
	return l, nil
}

// ClassColumn returns the y of factor(y), and any other expression as it is.
func ClassColumn(arg *formula.Expr) *formula.Expr {
	arg = arg.Bare()
	if arg.Is(formula.Call, "factor") && len(arg.Args) == 1 {
		return arg.Args[0].Bare()
	}
	return arg
}

// TermOf returns the name that an expression has as a term: a column's is not quoted.
func TermOf(arg *formula.Expr) string {
	if arg.Kind == formula.Column {
		return arg.Word
	}
	return arg.String()
}
