package formula

import (
	"strings"
	"testing"

	"github.com/mi/mi/internal/check"
)

// grouped prints every operation in brackets.
func grouped(e *Expr) string {
	switch e.Kind {
	case Unary:
		return "[" + e.Word + grouped(e.Args[0]) + "]"
	case Binary:
		return "[" + grouped(e.Args[0]) + e.Word + grouped(e.Args[1]) + "]"
	default:
		return e.String()
	}
}

func TestPrecedenceIsRs(t *testing.T) {
	for source, want := range map[string]string{
		"a - b - c":             "[[a-b]-c]",
		"a ^ b ** c":            "[a^[b^c]]",
		"-a^2":                  "[-[a^2]]",
		"2^-a*b":                "[[2^[-a]]*b]",
		"!a == b & c || d":      "[[[![a==b]]&c]|d]",
		"y ~ a + b:c * d":       "[y~[a+[[b:c]*d]]]",
		"x<-1":                  "[x<[-1]]",
		"a * b %in% c(1, 2)":    "[a*[b%in%c(1, 2)]]",
		"f(x,where=`a b`=='q')": "f(x, where = `a b` == \"q\")",
		"âge.2_ + .5 + 1e5":     "[[âge.2_+0.5]+1e+05]",
		"`TRUE` | true":         "[`TRUE`|TRUE]",
	} {
		e, err := Parse(source)
		check.OK(t, err)
		if got := grouped(e); got != want {
			t.Errorf("%s: got %s, want %s", source, got, want)
		}
	}
}

func TestErrorsPointAtThePlace(t *testing.T) {
	for source, want := range map[string]string{
		"y ~ x + * z":            "found \"*\"\n  y ~ x + * z\n          ^",
		"mean(âge":               "the text ends\n  mean(âge\n          ^",
		"age group":              "backticks\n  age group\n      ^",
		"sex = 1":                "write ==\n  sex = 1\n      ^",
		"g == 'a":                "never closed\n  g == 'a\n       ^",
		"g == “a”":               "straight quotes",
		"1 < x < 2":              "x < b\n  1 < x < 2\n        ^",
		"1e999":                  "too large",
		"":                       "the text ends",
		strings.Repeat("(", 200): "nested more than 100 deep",
	} {
		_, err := Parse(source)
		check.Error(t, err, want)
	}
}

func expand(source string, dot ...string) (Terms, error) {
	e, err := Parse(source)
	if err != nil {
		return Terms{}, err
	}
	return Expand(e.WithDot(dot))
}

func TestExpand(t *testing.T) {
	for source, want := range map[string]string{
		"a*b + c":         "1 a b c a:b",
		"b:a + a + a":     "1 a b:a",
		". - y":           "1 x `z z`",
		".^2 - 1":         "x y `z z` x:y x:`z z` y:`z z`",
		"0 + a + 1":       "1 a",
		"-1 + (a + b):c":  "a:c b:c",
		"a*b*c - a:b:c":   "1 a b c a:b a:c b:c",
		"I(a + b) + a:a":  "1 I(a + b) a",
		"log(a) + log(a)": "1 log(a)",
	} {
		terms, err := expand(source, "x", "y", "z z")
		check.OK(t, err)
		var got []string
		if terms.Intercept {
			got = append(got, "1")
		}
		for _, product := range terms.Products {
			var names []string
			for _, position := range product {
				names = append(names, terms.Variables[position].String())
			}
			got = append(got, strings.Join(names, ":"))
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s: got %q, want %s", source, got, want)
		}
	}
	for source, want := range map[string]string{"x^2": "write I(x^2)", "a / b": "inside I()", "a + 2": "inside I()", "(a + b)^c": "whole number", "offset(a)*b": "interaction", "b - offset(a)": "minus", "offset()": "one argument"} {
		_, err := expand(source)
		check.Error(t, err, want)
	}
}

// FuzzParse checks that printing an expression keeps its meaning, since a release
// stores its formulas as printed.
func FuzzParse(f *testing.F) {
	for _, seed := range []string{
		"y ~ (a + .)^2 - `b\\``:c", "log(mean(y, where = g %in% c('a', \"b\\\"\"))) / -2^-.5", "!a && b <= 1e-7",
		"y ~ ns(x, 3)*factor(g, ref = 'b') + offset(log(t)) - offset(u):v",
		"cut(Inf, c(-Inf, 1.5, `Inf`), right = FALSE, labels = c('a', 'b')) + ns(x, knots = c(), Boundary.knots = c(-1, 1e9))",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, source string) {
		e, err := Parse(source)
		if err != nil {
			if !strings.HasSuffix(err.Error(), "^") {
				t.Fatalf("the error has no pointer: %v", err)
			}
			return
		}
		again, err := Parse(e.String())
		if err != nil || grouped(again) != grouped(e) {
			t.Fatalf("%q prints as %q, which parses differently (%v)", source, e, err)
		}
		_, _ = Expand(e.WithDot([]string{"a", "b"}))
	})
}
