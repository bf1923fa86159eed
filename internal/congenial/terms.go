package congenial

import (
	"slices"
	"strings"

	"github.com/mi/mi/internal/formula"
)

// shape names a function of one column, alike for those that differ only in origin and scale.
type shape string

const (
	straight   shape = ""
	eachValue  shape = "factor"
	logarithm  shape = "log"
	spline     shape = "ns"
	square     shape = "^2"
	powerShape       = "^" // and then the exponent
)

// factor is one column's part in a term.
type factor struct {
	column string
	shape  shape
	text   string // as a formula would have it
}

func plain(column string) factor { return factor{column, straight, formula.Quote(column)} }

// term is a product of factors, each of another column. With none it is a constant.
type term []factor

func (t term) has(column string) bool {
	return slices.ContainsFunc(t, func(f factor) bool { return f.column == column })
}

func (t term) without(columns ...string) term {
	return slices.DeleteFunc(slices.Clone(t), func(f factor) bool { return slices.Contains(columns, f.column) })
}

// within reports whether the other term has all of this one's columns.
func (t term) within(other term) bool {
	return !slices.ContainsFunc(t, func(f factor) bool { return !other.has(f.column) })
}

func (t term) String() string {
	texts := make([]string, len(t))
	for i, f := range t {
		texts[i] = f.text
	}
	return strings.Join(texts, ":")
}

func (t term) times(other term) term {
	product := slices.Clone(t)
	for _, f := range other {
		at := slices.IndexFunc(product, func(own factor) bool { return own.column == f.column })
		switch {
		case at < 0:
			product = append(product, f)
		case f.shape == straight && product[at].shape == straight:
			product[at] = factor{f.column, square, "I(" + f.text + "^2)"}
		case product[at].shape == straight:
			product[at] = f
		}
	}
	return product
}

// cross multiplies out two sums. It drops the terms past a limit, which no analysis that people write reaches.
func cross(left, right []term) (products []term) {
	const mostTerms = 1000
	for _, a := range left {
		for _, b := range right {
			if len(products) < mostTerms {
				products = append(products, a.times(b))
			}
		}
	}
	return products
}

// derivations has the expression of each derived variable.
type derivations map[string]*formula.Expr

// columns lists what an expression reads, with each derived variable taken as its inputs.
func (d derivations) columns(e *formula.Expr) (columns []string) {
	for _, name := range e.Columns() {
		inputs := []string{name}
		if d[name] != nil {
			inputs = d.columns(d[name])
		}
		for _, input := range inputs {
			if !slices.Contains(columns, input) {
				columns = append(columns, input)
			}
		}
	}
	return columns
}

// ofModel expands the right side of a formula.
func (d derivations) ofModel(terms formula.Terms) (sum []term) {
	for _, positions := range terms.Products {
		product := []term{nil}
		for _, position := range positions {
			product = cross(product, d.expand(terms.Variables[position]))
		}
		sum = append(sum, product...)
	}
	for _, offset := range terms.Offsets {
		sum = append(sum, d.expand(offset.Args[0])...)
	}
	return sum
}

// expand writes an expression as a sum of terms, leaving out its constants.
func (d derivations) expand(e *formula.Expr) []term {
	columns := d.columns(e)
	switch {
	case len(columns) == 0:
		return []term{nil}
	case e.Kind == formula.Column && d[e.Word] != nil:
		return d.expand(d[e.Word])
	case e.Kind == formula.Column:
		return []term{{plain(e.Word)}}
	case e.Kind == formula.Paren, e.Kind == formula.Unary, e.Is(formula.Call, "I") && len(e.Args) == 1:
		return d.expand(e.Args[0])
	case e.Is(formula.Binary, "+", "-"):
		return slices.Concat(d.expand(e.Args[0]), d.expand(e.Args[1]))
	case e.Is(formula.Binary, "*"), e.Is(formula.Binary, "/") && len(e.Args[1].Columns()) == 0:
		return cross(d.expand(e.Args[0]), d.expand(e.Args[1]))
	case len(columns) == 1:
		return []term{{d.function(e, columns[0])}}
	}
	return []term{plainProduct(columns)} // Any other function of several columns is their interaction.
}

func plainProduct(columns []string) (t term) {
	for _, column := range columns {
		if !t.has(column) {
			t = append(t, plain(column))
		}
	}
	return t
}

// function returns the factor for an expression that is not a straight line in its one column.
func (d derivations) function(e *formula.Expr, column string) factor {
	f := factor{column, shape(e.String()), e.String()}
	if e.Kind != formula.Call {
		f.text = "I(" + f.text + ")"
	}
	curved := func(t term) bool { return len(t) > 0 && t[0].shape != straight }
	if slices.ContainsFunc(d.expand(e.Args[0]), curved) {
		return f
	}
	switch {
	case e.Is(formula.Call, "factor"):
		f.shape = eachValue
	case e.Is(formula.Call, "ns"):
		f.shape = spline
	case e.Is(formula.Call, "log", "log2", "log10", "log1p"):
		f.shape = logarithm
	case e.Is(formula.Binary, "^") && len(e.Args[1].Columns()) == 0:
		f.shape = shape(powerShape + e.Args[1].Bare().String())
	}
	return f
}
