package formula

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// Terms is the right side of a model formula, expanded.
type Terms struct {
	Intercept bool
	// Variables are the expressions that the terms multiply, in order of appearance.
	Variables []*Expr
	// Products lists each term's variables by position. As in R, main effects
	// come first, then two-way interactions, and so on.
	Products [][]int
	// Offsets are the calls of offset(). They are in no product, since they have no coefficient.
	Offsets []*Expr
}

// Split returns the two sides of a model formula.
func (e *Expr) Split() (response, predictors *Expr, err error) {
	if !e.Is(Binary, "~") {
		return nil, nil, e.Errorf("a model needs a ~ between its outcome and its predictors, as in y ~ x1 + x2")
	}
	return e.Args[0], e.Args[1], nil
}

const mostTerms = 10_000

// Sum returns the right side of a formula with these main effects.
func Sum(variables []*Expr) *Expr {
	if len(variables) == 0 {
		return &Expr{Kind: Number, Value: 1}
	}
	sum := variables[0]
	for _, variable := range variables[1:] {
		sum = &Expr{Kind: Binary, Word: "+", Args: []*Expr{sum, variable}}
	}
	return sum
}

// WithDot returns the right side of a formula with "." spelled out as the columns.
func (e *Expr) WithDot(columns []string) *Expr {
	spelled := *e
	switch e.Kind {
	case Dot:
		variables := make([]*Expr, len(columns))
		for i, column := range columns {
			variables[i] = Name(column)
		}
		spelled.Kind, spelled.Args = Paren, []*Expr{Sum(variables)}
	case Paren, Unary, Binary:
		spelled.Args = make([]*Expr, len(e.Args))
		for i, arg := range e.Args {
			spelled.Args[i] = arg.WithDot(columns)
		}
	default:
		return e // Not a copy, so that knots which are placed later reach the terms.
	}
	return &spelled
}

// Expand expands the right side of a formula, which must have no "." left.
func Expand(predictors *Expr) (Terms, error) {
	x := expander{terms: Terms{Intercept: true}, positions: map[string]int{}}
	products, err := x.expand(predictors, true)
	slices.SortStableFunc(products, func(a, b []int) int { return len(a) - len(b) })
	x.terms.Products = products
	if err == nil {
		err = x.terms.splitOffsets()
	}
	return x.terms, err
}

// ParseTerms returns the terms of a whole formula that has no ".".
func ParseTerms(source string) (Terms, error) {
	model, err := Parse(source)
	if err != nil {
		return Terms{}, err
	}
	_, predictors, err := model.Split()
	if err != nil {
		return Terms{}, err
	}
	return Expand(predictors)
}

// Used returns the variables that some term uses, and then the offsets.
func (t Terms) Used() []*Expr {
	used := make([]bool, len(t.Variables))
	for _, product := range t.Products {
		for _, position := range product {
			used[position] = true
		}
	}
	var variables []*Expr
	for position, variable := range t.Variables {
		if used[position] {
			variables = append(variables, variable)
		}
	}
	return append(variables, t.Offsets...)
}

// Label returns the i-th term as R writes it.
func (t Terms) Label(i int) string {
	names := make([]string, len(t.Products[i]))
	for k, position := range t.Products[i] {
		names[k] = t.Variables[position].String()
	}
	return strings.Join(names, ":")
}

// Columns returns the columns that the terms use, each once.
func (t Terms) Columns() []string {
	return (&Expr{Kind: Call, Args: t.Used()}).Columns()
}

type expander struct {
	terms     Terms
	positions map[string]int
}

// expand returns the products that e stands for; adding is false after a minus.
func (x *expander) expand(e *Expr, adding bool) ([][]int, error) {
	switch {
	case e.Kind == Number && (e.Value == 0 || e.Value == 1):
		x.terms.Intercept = adding == (e.Value == 1)
		return nil, nil
	case e.IsOffset() && !adding:
		// R would add it all the same.
		return nil, e.Errorf("an offset cannot follow a minus; to subtract x, write + offset(-x)")
	case e.Kind == Column || e.Kind == Call:
		return [][]int{x.variable(e)}, nil
	case e.Kind == Paren || e.Is(Unary, "+"):
		return x.expand(e.Args[0], adding)
	case e.Is(Unary, "-"):
		_, err := x.expand(e.Args[0], !adding)
		return nil, err
	case e.Is(Binary, "^"):
		return x.power(e, adding)
	case e.Is(Binary, "+", "-", ":", "*"):
		return x.combine(e, adding)
	}
	return nil, e.Errorf("a model's terms are joined by + - : * and ^; for arithmetic or a comparison, write it inside I()")
}

func (x *expander) variable(e *Expr) []int {
	position, ok := x.positions[e.String()]
	if !ok {
		position = len(x.terms.Variables)
		x.positions[e.String()] = position
		x.terms.Variables = append(x.terms.Variables, e)
	}
	return []int{position}
}

func (x *expander) combine(e *Expr, adding bool) ([][]int, error) {
	left, err := x.expand(e.Args[0], adding)
	if err != nil {
		return nil, err
	}
	right, err := x.expand(e.Args[1], adding != (e.Word == "-"))
	if err != nil {
		return nil, err
	}
	switch e.Word {
	case "+":
		return union(left, right), nil
	case "-":
		return slices.DeleteFunc(left, func(product []int) bool { return contains(right, product) }), nil
	}
	crossed, err := cross(e, left, right)
	if e.Word == "*" {
		return union(union(left, right), crossed), err
	}
	return crossed, err
}

func (x *expander) power(e *Expr, adding bool) ([][]int, error) {
	degree := e.Args[1].Bare()
	if degree.Kind != Number || degree.Value < 1 || degree.Value != math.Trunc(degree.Value) {
		return nil, degree.Errorf("the power of a sum of terms must be a whole number; for arithmetic, write it inside I()")
	}
	base, err := x.expand(e.Args[0], adding)
	if err == nil && len(base) == 1 {
		// R would quietly read x^2 as x.
		return nil, e.Errorf("^ crosses terms and does not raise them; write I(%s)", e)
	}
	products := base
	for i := 1; err == nil && float64(i) < min(degree.Value, float64(len(base))); i++ {
		products, err = cross(e, base, products)
	}
	return products, err
}

func cross(at *Expr, left, right [][]int) ([][]int, error) {
	if len(left)*len(right) > mostTerms {
		return nil, at.Errorf("this gives more than %d terms; ask for fewer interactions", mostTerms)
	}
	var products [][]int
	seen := map[string]bool{}
	for _, a := range left {
		for _, b := range right {
			product := slices.Concat(a, b)
			slices.Sort(product)
			product = slices.Compact(product)
			if key := fmt.Sprint(product); !seen[key] {
				seen[key] = true
				products = append(products, product)
			}
		}
	}
	return products, nil
}

func union(left, right [][]int) [][]int {
	all := left
	for _, product := range right {
		if !contains(left, product) {
			all = append(all, product)
		}
	}
	return all
}

func contains(products [][]int, product []int) bool {
	return slices.ContainsFunc(products, func(other []int) bool { return slices.Equal(other, product) })
}
