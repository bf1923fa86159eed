package analysis

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/suggest"
	"github.com/mi/mi/models"
)

var errUnknownTerm = errors.New("there is no term")

// parseHypothesis reads restrictions on the terms, between commas. Each is an equation,
// or names of terms or of the formula's terms that are all to be zero.
func parseHypothesis(text string, terms []termName) ([]models.Restriction, error) {
	h := hypothesis{terms: terms}
	for _, term := range terms {
		h.names = append(h.names, term.name, term.group)
	}
	slices.SortFunc(h.names, func(a, b string) int { return cmp.Or(len(b)-len(a), strings.Compare(a, b)) })
	h.names = slices.DeleteFunc(slices.Compact(h.names), func(name string) bool { return name == "" })
	list, err := formula.Parse("c(" + h.quoteNames(text) + ")")
	if err != nil {
		return nil, err
	}
	if list.Kind != formula.Call || len(list.Args) == 0 {
		return nil, fmt.Errorf("the hypothesis %q names no term; write one such as 'region' or 'a = b'", text)
	}
	for _, item := range list.Args {
		if err := h.add(item); err != nil {
			return nil, err
		}
	}
	return h.restrictions, nil
}

type hypothesis struct {
	terms        []termName
	names        []string // longest first
	restrictions []models.Restriction
}

// quoteNames lets a name such as factor(race)2 or age(19,39] be written as it is printed.
func (h *hypothesis) quoteNames(text string) string {
	inName := func(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) || r == '_' || r == '.' }
	var b strings.Builder
	for last := ' '; text != ""; {
		at := slices.IndexFunc(h.names, func(name string) bool {
			rest, found := strings.CutPrefix(text, name)
			next, _ := utf8.DecodeRuneInString(rest)
			return found && !inName(last) && !inName(next) && !strings.HasPrefix(rest, "(")
		})
		r, size := utf8.DecodeRuneInString(text)
		piece := text[:size]
		switch {
		case at >= 0:
			piece, size, r = formula.Quote(h.names[at]), len(h.names[at]), ' '
		case r == '`':
			size += strings.IndexByte(text[1:], '`') + 1
			piece = text[:size]
		case r == '=':
			piece, size = "==", len(text)-len(strings.TrimLeft(text, "="))
		}
		b.WriteString(piece)
		text, last = text[size:], r
	}
	return b.String()
}

func (h *hypothesis) add(item *formula.Expr) error {
	switch item = item.Bare(); {
	case item.Is(formula.Binary, "=="):
		left, err := h.linear(item.Args[0])
		if err != nil {
			return err
		}
		right, err := h.linear(item.Args[1])
		if err != nil {
			return err
		}
		floats.Sub(left, right)
		h.restrictions = append(h.restrictions, models.Restriction{Weights: left[1:], Value: -left[0]})
		return nil
	case item.Is(formula.Binary, "+"):
		return cmp.Or(h.add(item.Args[0]), h.add(item.Args[1]))
	case item.Kind != formula.Column && item.Kind != formula.Call && !item.Is(formula.Binary, ":"):
		return item.Errorf("write names of terms, or an equation such as a - b = 0")
	}
	before, name := len(h.restrictions), termOf(item)
	for j, term := range h.terms {
		if term.name == name || term.group == name {
			h.restrictions = append(h.restrictions, models.Restriction{Weights: h.unit(j)[1:]})
		}
	}
	if len(h.restrictions) == before {
		return h.unknown(name)
	}
	return nil
}

func (h *hypothesis) unknown(name string) error {
	return fmt.Errorf("%w %q; %s", errUnknownTerm, name, suggest.Hint(name, slices.Sorted(slices.Values(h.names))))
}

// unit returns the form of term j, or of the constant 1 for j = −1.
func (h *hypothesis) unit(j int) []float64 {
	form := make([]float64, len(h.terms)+1)
	form[j+1] = 1
	return form
}

// linear returns a constant, and then a weight for each term.
func (h *hypothesis) linear(e *formula.Expr) ([]float64, error) {
	switch e = e.Bare(); {
	case e.Kind == formula.Number:
		return floats.ScaleTo(h.unit(-1), e.Value, h.unit(-1)), nil
	case e.Kind == formula.Column || e.Kind == formula.Call || e.Is(formula.Binary, ":"):
		return h.termForm(e)
	case !e.Is(formula.Unary, "+", "-") && !e.Is(formula.Binary, "+", "-", "*", "/"):
		return nil, e.Errorf("a restriction must be linear in the terms")
	}
	a, b := make([]float64, len(h.terms)+1), []float64(nil)
	for _, arg := range e.Args {
		form, err := h.linear(arg)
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

func (h *hypothesis) termForm(e *formula.Expr) ([]float64, error) {
	name := termOf(e)
	if j := slices.IndexFunc(h.terms, func(term termName) bool { return term.name == name }); j >= 0 {
		return h.unit(j), nil
	}
	var members []string
	for _, term := range h.terms {
		if term.group == name {
			members = append(members, term.name)
		}
	}
	if len(members) > 0 {
		return nil, fmt.Errorf("%s has the coefficients %s; name one in an equation", name, suggest.List(members))
	}
	return nil, h.unknown(name)
}
