package analysis

import (
	"maps"
	"slices"
	"strings"

	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/suggest"
)

// estimand is a statistic, or a smooth expression of scalar statistics.
type estimand struct {
	text       string
	expr       *formula.Expr
	statistics []*statistic
}

// statistic is a call such as mean(y, where = g == 1).
type statistic struct {
	call  *formula.Expr
	kind  statisticKind
	args  []*formula.Expr
	where *formula.Expr // nil for every row
	term  string        // its name, when it is a scalar
}

// statisticKind says how a statistic is called and linearized.
type statisticKind struct {
	usage     string
	arity     int
	linearize func(s *sample, st *statistic, rows *membership) (*linear, error)
}

var statisticKinds = map[string]statisticKind{
	"mean":  {"mean(y)", 1, linearizeMean},
	"total": {"total(y)", 1, linearizeTotal},
	"prop":  {"prop(class)", 1, linearizeProp},
	"ratio": {"ratio(x, y)", 2, linearizeRatio},
}

func parseEstimand(text string) (*estimand, error) {
	expr, err := formula.Parse(text)
	if err != nil {
		return nil, err
	}
	e := &estimand{text: strings.TrimSpace(text), expr: expr}
	if err := e.collect(expr); err != nil {
		return nil, err
	}
	if len(e.statistics) == 0 {
		return nil, expr.Errorf("this estimates nothing; write an estimand such as mean(y)")
	}
	return e, nil
}

// collect finds the statistics, and checks that only smooth operations join them.
func (e *estimand) collect(node *formula.Expr) error {
	_, isStatistic := statisticKinds[node.Word]
	switch {
	case node.Kind == formula.Call && isStatistic:
		st, err := parseStatistic(node)
		e.statistics = append(e.statistics, st)
		return err
	case node.Kind == formula.Column:
		return node.Errorf("%s is a column, not an estimand; write mean(%[1]s), total(%[1]s) or prop(%[1]s)", node)
	case node.Kind == formula.Call && smoothFunctions[node.Word] == nil:
		known := slices.Concat(slices.Sorted(maps.Keys(statisticKinds)), slices.Sorted(maps.Keys(smoothFunctions)))
		return node.Errorf("%q is neither an estimand nor a smooth function of one; %s", node.Word, suggest.Hint(node.Word, known))
	case node.Kind == formula.Call && (len(node.Args) != 1 || node.Args[0].Keyword != ""):
		return node.Errorf("%s() takes one argument", node.Word)
	case node.Kind == formula.Call, node.Kind == formula.Number, node.Kind == formula.Paren,
		node.Is(formula.Unary, "+", "-"), node.Is(formula.Binary, "+", "-", "*", "/", "^"):
	default:
		return node.Errorf("estimands can be joined only by + - * / ^ and smooth functions such as log()")
	}
	for _, arg := range node.Args {
		if err := e.collect(arg); err != nil {
			return err
		}
	}
	return nil
}

func parseStatistic(call *formula.Expr) (*statistic, error) {
	st := &statistic{call: call, kind: statisticKinds[call.Word]}
	var names []string
	for _, arg := range call.Args {
		switch {
		case arg.Keyword == "":
			st.args = append(st.args, arg)
			names = append(names, termName(arg))
		case arg.Keyword == "where" && st.where == nil:
			st.where = arg
		default:
			return nil, arg.Errorf("%s() takes one named argument, where, and not %q; to compare, write ==", call.Word, arg.Keyword)
		}
	}
	if len(st.args) != st.kind.arity {
		return nil, call.Errorf("write %s, with an optional where = condition", st.kind.usage)
	}
	st.term = strings.Join(names, "/")
	return st, nil
}

func termName(arg *formula.Expr) string {
	if arg.Kind == formula.Column {
		return arg.Word
	}
	return arg.String()
}
