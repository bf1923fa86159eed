package edits

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// Compile returns the system of some conditions. The columns are all that they read, in the order
// in which they are drawn. Those named in codes hold categories, though they may be stored as numbers.
func Compile(rules []*formula.Expr, columns []*arrowio.Column, codes []string) (*System, error) {
	s := &System{
		Rules:   rules,
		noLower: slices.Repeat([]float64{math.Inf(-1)}, len(columns)),
		noUpper: slices.Repeat([]float64{math.Inf(1)}, len(columns)),
	}
	isCategorical := func(column *arrowio.Column) bool { return hasLevels(column) || slices.Contains(codes, column.Name()) }
	for _, column := range columns {
		s.variables = append(s.variables, newVariable(column, isCategorical(column)))
	}
	for j, column := range columns {
		if isCategorical(column) {
			s.domains = append(s.domains, s.among(j, valuesOf(column)))
		}
	}
	for _, rule := range rules {
		compiled, err := s.compile(rule, false)
		if err != nil {
			return nil, err
		}
		s.rules = append(s.rules, compiled)
	}
	return s, nil
}

// AddDemand adds a condition that some rows should meet, if the rules allow. It must read only the system's
// columns. It reports false if the condition could not be a rule.
func (s *System) AddDemand(e *formula.Expr) bool {
	compiled, err := s.compile(e, false)
	if err == nil {
		s.demands = append(s.demands, compiled)
	}
	return err == nil
}

func hasLevels(column *arrowio.Column) bool {
	return column.Type() == arrowio.Category || column.Type() == arrowio.Boolean
}

// valuesOf lists, in order, the values that a column of categories can take.
func valuesOf(column *arrowio.Column) []float64 {
	if column.Type() == arrowio.Boolean {
		return []float64{0, 1}
	}
	return slices.Sorted(slices.Values(frame.FactorOf(column.Values()).Values))
}

// among returns the condition that the j-th variable has one of some values, which are in order.
func (s *System) among(j int, values []float64) *condition {
	var runs []*condition
	for i := 0; i < len(values); i++ {
		from := limit(len(s.variables), j, -1, values[i])
		for s.variables[j].whole && i+1 < len(values) && values[i+1] == values[i]+1 {
			i++
		}
		to := limit(len(s.variables), j, 1, values[i])
		runs = append(runs, join(false, &condition{comparison: &from}, &condition{comparison: &to}))
	}
	return join(true, runs...)
}

func (s *System) indexOf(name string) int {
	return slices.IndexFunc(s.variables, func(v variable) bool { return v.column.Name() == name })
}

func refuse(e *formula.Expr, format string, args ...any) error {
	return e.Locate(fault.New(fault.Unsupported, "constraints", format, args...))
}

// compile returns a condition, or its negation.
func (s *System) compile(e *formula.Expr, negated bool) (*condition, error) {
	e = e.Bare()
	isNumber := func(name string) bool { return !hasLevels(s.variables[s.indexOf(name)].column) }
	switch {
	case e.Is(formula.Unary, "!"):
		return s.compile(e.Args[0], !negated)
	case e.Is(formula.Binary, "&", "|"):
		parts := make([]*condition, len(e.Args))
		for i, arg := range e.Args {
			var err error
			if parts[i], err = s.compile(arg, negated); err != nil {
				return nil, err
			}
		}
		return join((e.Word == "|") != negated, parts...), nil
	case testsForMissing(e):
		return nil, refuse(e, "a constraint cannot use is.na; say where a variable applies with its universe")
	case len(e.Columns()) > 0 && !slices.ContainsFunc(e.Columns(), isNumber):
		return s.tabulate(e, negated)
	case e.Is(formula.Binary, "==", "!=", "<", "<=", ">", ">="):
		return s.compare(e.Args[0], e.Word, e.Args[1], negated)
	case e.Is(formula.Binary, "%in%"):
		return s.member(e, negated)
	}
	return nil, refuse(e, "a constraint is made of comparisons, joined by &, | and !; rewrite this part")
}

func testsForMissing(e *formula.Expr) bool {
	return e.Is(formula.Call, "is.na") || slices.ContainsFunc(e.Args, testsForMissing)
}

// tabulate evaluates a condition on categories in every combination of them.
func (s *System) tabulate(e *formula.Expr, negated bool) (*condition, error) {
	const mostCombinations = 100_000
	var indices []int
	var levels [][]float64
	combinations := 1
	for _, name := range e.Columns() {
		j := s.indexOf(name)
		values := valuesOf(s.variables[j].column)
		indices, levels = append(indices, j), append(levels, values)
		combinations *= len(values)
		if combinations > mostCombinations {
			return nil, refuse(e, "this compares more than %d combinations of categories; split it up", mostCombinations)
		}
	}
	if combinations == 0 {
		return always, nil
	}
	columns := make([]*arrowio.Column, len(indices))
	stride := 1
	for k, j := range indices { // The first varies fastest.
		values := make([]float64, combinations)
		for row := range values {
			values[row] = levels[k][row/stride%len(levels[k])]
		}
		columns[k] = s.variables[j].column.WithValues(values)
		stride *= len(levels[k])
	}
	table, err := arrowio.NewTable(columns...)
	if err != nil {
		return nil, err
	}
	holds, err := frame.EvalCondition(table, e)
	if err != nil {
		return nil, err
	}
	// A cell that does not apply must meet the condition, even if no category does.
	impossible := limit(len(s.variables), indices[0], 1, -1)
	var alternatives []*condition
	for row := 0; row < combinations; row += len(levels[0]) {
		var allowed []float64
		for i, value := range levels[0] {
			if (holds[row+i] == 1) != negated {
				allowed = append(allowed, value)
			}
		}
		parts := []*condition{s.among(indices[0], allowed)}
		for k := 1; k < len(indices); k++ {
			parts = append(parts, s.among(indices[k], columns[k].Values()[row:row+1]))
		}
		alternatives = append(alternatives, join(false, parts...))
	}
	for _, j := range indices[1:] {
		impossible.coefficients[j] = 1
	}
	if result := join(true, alternatives...); result != never && len(indices) == 1 {
		return result, nil
	}
	return join(true, append(alternatives, &condition{comparison: &impossible})...), nil
}

// member compiles a number's being in a list.
func (s *System) member(e *formula.Expr, negated bool) (*condition, error) {
	items := e.Args[1:]
	if list := e.Args[1].Bare(); list.Is(formula.Call, "c") {
		items = list.Args
	}
	parts := make([]*condition, len(items))
	for i, item := range items {
		var err error
		if parts[i], err = s.compare(e.Args[0], "==", item, negated); err != nil {
			return nil, err
		}
	}
	return join(!negated, parts...), nil
}

var negations = map[string]string{"==": "!=", "!=": "==", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}

func (s *System) compare(left *formula.Expr, operator string, right *formula.Expr, negated bool) (*condition, error) {
	difference, err := s.linear(left)
	if err != nil {
		return nil, err
	}
	subtracted, err := s.linear(right)
	if err != nil {
		return nil, err
	}
	floats.Sub(difference, subtracted)
	if !frame.IsFinite(floats.Sum(difference)) {
		return nil, refuse(left, "this comparison has a number that is not finite; correct it")
	}
	if negated {
		operator = negations[operator]
	}
	switch operator {
	case "==":
		return s.toZero(difference, 1, equal), nil
	case "<=":
		return s.toZero(difference, 1, atMost), nil
	case ">=":
		return s.toZero(difference, -1, atMost), nil
	case "<":
		return s.toZero(difference, 1, below), nil
	case ">":
		return s.toZero(difference, -1, below), nil
	}
	return join(true, s.toZero(difference, 1, below), s.toZero(difference, -1, below)), nil
}

// toZero returns the condition that sign·form is in some relation to zero.
func (s *System) toZero(form []float64, sign float64, r relation) *condition {
	n := len(s.variables)
	c := comparison{coefficients: floats.ScaleTo(make([]float64, n), sign, form[:n]), relation: r, bound: -sign * form[n]}
	var terms []int
	for j, a := range c.coefficients {
		if a != 0 {
			terms = append(terms, j)
		}
	}
	if len(terms) == 1 { // No arithmetic is needed, so it is exact.
		j := terms[0]
		a := c.coefficients[j]
		c = limit(n, j, math.Copysign(1, a), s.variables[j].column.Narrow(c.bound/a))
		c.relation = r
		return &condition{comparison: &c}
	}
	c.slack = roundoff(c.bound, c.bound)
	for _, j := range terms {
		s.variables[j].balanced = s.variables[j].balanced || r == equal
	}
	return &condition{comparison: &c}
}

// linear returns an expression's coefficient on each variable, and then its constant.
func (s *System) linear(e *formula.Expr) ([]float64, error) {
	n := len(s.variables)
	form := make([]float64, n+1)
	e = e.Bare()
	switch {
	case e.Kind == formula.Number || e.Kind == formula.Logical:
		form[n] = e.Value
		return form, nil
	case e.Kind == formula.Column:
		j := s.indexOf(e.Word)
		if column := s.variables[j].column; column.IsTime() || column.Type() == arrowio.Category {
			return nil, refuse(e, "%q is not a plain number, so a constraint cannot reckon with it; give a date bounds instead", e.Word)
		}
		form[j] = 1
		return form, nil
	case !e.Is(formula.Unary, "+", "-") && !e.Is(formula.Binary, "+", "-", "*", "/"):
		return nil, notLinear(e)
	}
	operands := [][]float64{form} // A sign is taken as zero plus or minus its operand.
	for _, arg := range e.Args {
		operand, err := s.linear(arg)
		if err != nil {
			return nil, err
		}
		operands = append(operands, operand)
	}
	a, b := operands[len(operands)-2], operands[len(operands)-1]
	isConstant := func(form []float64) bool { return floats.Norm(form[:n], 1) == 0 }
	switch {
	case e.Word == "+":
		return floats.AddTo(form, a, b), nil
	case e.Word == "-":
		return floats.SubTo(form, a, b), nil
	case e.Word == "*" && isConstant(a):
		return floats.ScaleTo(form, a[n], b), nil
	case e.Word == "*" && isConstant(b):
		return floats.ScaleTo(form, b[n], a), nil
	case e.Word == "/" && isConstant(b):
		return floats.ScaleTo(form, 1/b[n], a), nil
	}
	return nil, notLinear(e)
}

func notLinear(e *formula.Expr) error {
	return refuse(e, "a constraint can only add columns and multiply them by numbers; "+
		"write a ratio as a <= 2 * b, and give any other function to derive or bounds")
}
