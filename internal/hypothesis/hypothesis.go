// Package hypothesis reads a hypothesis about an estimand's terms as linear restrictions, Rθ = c.
package hypothesis

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/suggest"
	"github.com/mi/mi/internal/estimator"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/models"
)

// ErrUnknownTerm means that a hypothesis is not about these terms, though it may be about others.
var ErrUnknownTerm = errors.New("there is no term")

// Parse reads restrictions on the terms, between commas. Each is an equation,
// or names of terms or of the formula's terms that are all to be zero.
func Parse(text string, terms []estimator.TermName) ([]models.Restriction, error) {
	p := parser{terms: terms}
	for _, term := range terms {
		p.names = append(p.names, term.Name, term.Group)
	}
	slices.SortFunc(p.names, func(a, b string) int { return cmp.Or(len(b)-len(a), strings.Compare(a, b)) })
	p.names = slices.DeleteFunc(slices.Compact(p.names), func(name string) bool { return name == "" })
	list, err := formula.Parse("c(" + p.quoteNames(text) + ")")
	if err != nil {
		return nil, err
	}
	if list.Kind != formula.Call || len(list.Args) == 0 {
		return nil, fault.New(fault.InvalidFormula, "tests",
			"the hypothesis %q names no term; write one such as 'region' or 'a = b'", text)
	}
	for _, item := range list.Args {
		if err := p.add(item); err != nil {
			return nil, err
		}
	}
	return p.restrictions, nil
}

type parser struct {
	terms        []estimator.TermName
	names        []string // longest first
	restrictions []models.Restriction
}

// quoteNames lets a name such as factor(race)2 or age(19,39] be written as it is printed.
func (p *parser) quoteNames(text string) string {
	inName := func(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) || r == '_' || r == '.' }
	var b strings.Builder
	for last := ' '; text != ""; {
		at := slices.IndexFunc(p.names, func(name string) bool {
			rest, found := strings.CutPrefix(text, name)
			next, _ := utf8.DecodeRuneInString(rest)
			return found && !inName(last) && !inName(next) && !strings.HasPrefix(rest, "(")
		})
		r, size := utf8.DecodeRuneInString(text)
		piece := text[:size]
		switch {
		case at >= 0:
			piece = formula.Quote(p.names[at])
			size = len(p.names[at])
			r = ' ' // Another name may follow at once.
		case r == '`':
			size += strings.IndexByte(text[1:], '`') + 1
			piece = text[:size]
		case r == '=':
			piece = "=="
			size = len(text) - len(strings.TrimLeft(text, "="))
		}
		b.WriteString(piece)
		text = text[size:]
		last = r
	}
	return b.String()
}

func (p *parser) add(item *formula.Expr) error {
	switch item = item.Bare(); {
	case item.Is(formula.Binary, "=="):
		left, err := p.linear(item.Args[0])
		if err != nil {
			return err
		}
		right, err := p.linear(item.Args[1])
		if err != nil {
			return err
		}
		floats.Sub(left, right)
		p.restrictions = append(p.restrictions, models.Restriction{Weights: left[1:], Value: -left[0]})
		return nil
	case item.Is(formula.Binary, "+"):
		return cmp.Or(p.add(item.Args[0]), p.add(item.Args[1]))
	case item.Kind != formula.Column && item.Kind != formula.Call && !item.Is(formula.Binary, ":"):
		return item.Errorf("write names of terms, or an equation such as a - b = 0")
	}
	name := estimator.TermOf(item)
	before := len(p.restrictions)
	for j, term := range p.terms {
		if term.Name == name || term.Group == name {
			p.restrictions = append(p.restrictions, models.Restriction{Weights: p.unit(j)[1:]})
		}
	}
	if len(p.restrictions) == before {
		return p.unknown(name)
	}
	if slices.ContainsFunc(p.terms, func(term estimator.TermName) bool { return term.Compared && term.Group == name }) {
		return p.equate(before, name)
	}
	return nil
}

// equate replaces the restrictions from first on, that some terms are zero, with those that they are equal.
func (p *parser) equate(first int, group string) error {
	if len(p.restrictions) == first+1 {
		return fmt.Errorf("%w to compare with the one level of %q", ErrUnknownTerm, group)
	}
	for _, restriction := range p.restrictions[first+1:] {
		floats.Sub(restriction.Weights, p.restrictions[first].Weights)
	}
	p.restrictions = slices.Delete(p.restrictions, first, first+1)
	return nil
}

func (p *parser) unknown(name string) error {
	return fmt.Errorf("%w %q; %s", ErrUnknownTerm, name, suggest.Hint(name, slices.Sorted(slices.Values(p.names))))
}

// unit returns the form of term j, or of the constant 1 for j = −1.
func (p *parser) unit(j int) []float64 {
	form := make([]float64, len(p.terms)+1)
	form[j+1] = 1
	return form
}

// linear returns a constant, and then a weight for each term.
func (p *parser) linear(e *formula.Expr) ([]float64, error) {
	switch e = e.Bare(); {
	case e.Kind == formula.Number:
		return floats.ScaleTo(p.unit(-1), e.Value, p.unit(-1)), nil
	case e.Kind == formula.Column || e.Kind == formula.Call || e.Is(formula.Binary, ":"):
		return p.termForm(e)
	case !e.Is(formula.Unary, "+", "-") && !e.Is(formula.Binary, "+", "-", "*", "/"):
		return nil, e.Errorf("a restriction must be linear in the terms")
	}
	// A unary operator has zero as its left side.
	a := make([]float64, len(p.terms)+1)
	var b []float64
	for _, arg := range e.Args {
		form, err := p.linear(arg)
		if err != nil {
			return nil, err
		}
		if b != nil {
			a = b
		}
		b = form
	}
	constant := func(form []float64) bool { return floats.Norm(form[1:], 1) == 0 }
	switch {
	case e.Word == "+":
		return floats.AddTo(a, a, b), nil
	case e.Word == "-":
		return floats.SubTo(a, a, b), nil
	case e.Word == "*" && constant(a):
		return floats.ScaleTo(b, a[0], b), nil
	case e.Word == "*" && constant(b):
		return floats.ScaleTo(a, b[0], a), nil
	case constant(b) && b[0] != 0:
		return floats.ScaleTo(a, 1/b[0], a), nil
	}
	return nil, e.Errorf("a restriction must be linear in the terms")
}

func (p *parser) termForm(e *formula.Expr) ([]float64, error) {
	name := estimator.TermOf(e)
	if j := slices.IndexFunc(p.terms, func(term estimator.TermName) bool { return term.Name == name }); j >= 0 {
		return p.unit(j), nil
	}
	var members []string
	for _, term := range p.terms {
		if term.Group == name {
			members = append(members, term.Name)
		}
	}
	if len(members) > 0 {
		return nil, fault.New(fault.InvalidFormula, "tests", "%s has the coefficients %s; name one in an equation",
			name, suggest.List(members))
	}
	return nil, p.unknown(name)
}
