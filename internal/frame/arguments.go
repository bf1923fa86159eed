package frame

import (
	"math"
	"slices"

	"github.com/mi/mi/internal/base/suggest"
	"github.com/mi/mi/internal/formula"
)

// arguments holds those of a call by name.
type arguments map[string]*formula.Expr

// matchArguments names a call's arguments. The first is the variable, x. Of the other names, so many may be
// given by position.
func matchArguments(call *formula.Expr, positional int, names ...string) (arguments, error) {
	if len(call.Args) == 0 || call.Args[0].Keyword != "" && call.Args[0].Keyword != "x" {
		return nil, call.Errorf("%s() takes a variable as its first argument", call.Word)
	}
	args := arguments{"x": call.Args[0]}
	for i, arg := range call.Args[1:] {
		name := arg.Keyword
		if name == "" && i < positional {
			name = names[i]
		}
		switch {
		case name == "":
			return nil, arg.Errorf("name this argument of %s(); it takes %s", call.Word, suggest.List(names))
		case !slices.Contains(names, name):
			return nil, arg.Errorf("%s() has no argument %q; %s", call.Word, name, suggest.Hint(name, names))
		case args[name] != nil:
			return nil, arg.Errorf("%s() is given %q twice; keep one", call.Word, name)
		}
		args[name] = arg
	}
	return args, nil
}

// elements returns the items of c(...), or else the expression alone.
func elements(e *formula.Expr) []*formula.Expr {
	if e.Is(formula.Call, "c") {
		return e.Args
	}
	return []*formula.Expr{e}
}

// sortedNumbers returns those of an argument such as c(18, 40, 65), or none if it is absent.
func (args arguments) sortedNumbers(name string) (numbers []float64, err error) {
	if args[name] == nil {
		return nil, nil
	}
	for _, item := range elements(args[name]) {
		if len(item.Columns()) > 0 {
			return nil, item.Errorf("%s cannot depend on a column; write out the numbers", name)
		}
		v, err := evaluator{}.eval(item)
		if err != nil {
			return nil, err
		}
		if v.Kind != Numbers || math.IsNaN(v.Values[0]) {
			return nil, item.Errorf("%s takes numbers, and %s is not one", name, item)
		}
		numbers = append(numbers, v.Values[0])
	}
	slices.Sort(numbers)
	return numbers, nil
}

// count returns a whole number from 1 to most.
func (args arguments) count(name string, otherwise, most int) (int, error) {
	e := args[name]
	if e == nil {
		return otherwise, nil
	}
	if e.Kind != formula.Number || e.Value != math.Trunc(e.Value) || e.Value < 1 || e.Value > float64(most) {
		return 0, e.Errorf("%s must be a whole number from 1 to %d", name, most)
	}
	return int(e.Value), nil
}

func (args arguments) logical(name string, otherwise bool) (bool, error) {
	e := args[name]
	if e == nil {
		return otherwise, nil
	}
	if e.Kind != formula.Logical {
		return false, e.Errorf("%s must be TRUE or FALSE", name)
	}
	return e.Value != 0, nil
}
