package analysis

import (
	"maps"
	"slices"
	"strings"

	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/suggest"
	"github.com/mi/mi/models"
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
	// A regression has its outcome as its one argument, and these.
	predictors    *formula.Expr
	terms         formula.Terms
	probabilities []float64 // of a quantile
}

// statisticKind says how a statistic is called and linearized.
type statisticKind struct {
	usage     string
	arity     int
	linearize func(s *sample, st *statistic, rows *membership) (*linear, error)
}

var statisticKinds = map[string]statisticKind{
	"mean":     {"mean(y)", 1, linearizeMean},
	"total":    {"total(y)", 1, linearizeTotal},
	"prop":     {"prop(class)", 1, linearizeProp},
	"ratio":    {"ratio(x, y)", 2, linearizeRatio},
	"var":      {"var(y)", 1, linearizeVariance},
	"sd":       {"sd(y)", 1, linearizeVariance},
	"cor":      {"cor(x, y)", 2, linearizeCorrelation},
	"median":   {"median(y)", 1, linearizeQuantile},
	"quantile": {"quantile(y, 0.5)", 2, linearizeQuantile},
	"lm":       {"lm(y ~ x)", 1, regression(models.Normal)},
	"logit":    {"logit(y ~ x)", 1, regression(models.Logistic)},
	"poisson":  {"poisson(y ~ x)", 1, regression(models.Poisson)},
}

func (st *statistic) isRegression() bool { return st.call.Is(formula.Call, "lm", "logit", "poisson") }
func (st *statistic) isQuantile() bool   { return st.call.Is(formula.Call, "median", "quantile") }

// columns lists what the estimand reads, once any "." has been expanded.
func (e *estimand) columns() []string {
	var columns []string
	for _, st := range e.statistics {
		columns = append(columns, st.columns()...)
	}
	return columns
}

func (st *statistic) columns() (columns []string) {
	for _, part := range slices.Concat(st.args, st.terms.Used(), []*formula.Expr{st.where}) {
		if part != nil {
			columns = append(columns, part.Columns()...)
		}
	}
	return columns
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
	for _, st := range e.statistics {
		if st.call != expr.Bare() && (st.isRegression() || len(st.probabilities) > 1) {
			return nil, st.call.Errorf("%s has several terms, so it cannot be part of an expression; for ratios use --exponentiate, and for contrasts --test", st.call)
		}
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
	for _, arg := range call.Args {
		switch {
		case arg.Keyword == "":
			st.args = append(st.args, arg)
		case arg.Keyword == "where" && st.where == nil:
			st.where = arg
		default:
			return nil, arg.Errorf("%s() takes one named argument, where, and not %q; to compare, write ==", call.Word, arg.Keyword)
		}
	}
	if len(st.args) != st.kind.arity {
		return nil, call.Errorf("write %s, with an optional where = condition", st.kind.usage)
	}
	var err error
	if st.isRegression() {
		err = st.splitFormula()
	} else if st.isQuantile() {
		err = st.takeProbabilities()
	}
	names := make([]string, len(st.args))
	for i, arg := range st.args {
		names[i] = termOf(arg)
	}
	st.term = strings.Join(names, "/")
	return st, err
}

func (st *statistic) splitFormula() (err error) {
	if st.call.Word == "logit" && !st.args[0].Is(formula.Binary, "~") {
		return st.call.Errorf("logit() is a regression, as in logit(y ~ x); for the log odds of an estimate, write qlogis()")
	}
	if st.args[0], st.predictors, err = st.args[0].Split(); err == nil {
		st.terms, err = formula.Expand(st.predictors.WithDot(nil))
	}
	return err
}

func (st *statistic) takeProbabilities() error {
	if st.call.Word == "median" {
		st.probabilities = []float64{0.5}
		return nil
	}
	given := st.args[1:]
	if st.args = st.args[:1]; given[0].Is(formula.Call, "c") && len(given[0].Args) > 0 {
		given = given[0].Args
	}
	for _, p := range given {
		if p.Kind != formula.Number || !(p.Value > 0 && p.Value < 1) || slices.Contains(st.probabilities, p.Value) {
			return p.Errorf("a quantile needs a number between 0 and 1, or several different ones, as in c(0.25, 0.75)")
		}
		st.probabilities = append(st.probabilities, p.Value)
	}
	return nil
}

func termOf(arg *formula.Expr) string {
	if arg.Kind == formula.Column {
		return arg.Word
	}
	return arg.String()
}
