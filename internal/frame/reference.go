package frame

import (
	"fmt"
	"slices"

	"github.com/mi/mi/internal/base/suggest"
	"github.com/mi/mi/internal/formula"
)

// factor is factor(g), or factor(g, ref = level), which puts that level first.
func (x evaluator) factor(e *formula.Expr) (Vector, error) {
	args, err := matchArguments(e, 0, "ref")
	if err != nil {
		return Vector{}, err
	}
	v, err := x.eval(args["x"])
	if err != nil || args["ref"] == nil {
		return v.asCategories(), err
	}
	reference, ok := literalLabel(args["ref"])
	if !ok {
		return Vector{}, args["ref"].Errorf(`ref is one of the levels, as in ref = "b" or ref = 2`)
	}
	// Numbers have only the levels that occur in these rows, which may be a part of the table.
	if v.Kind == Categories && !slices.Contains(v.Levels, reference) {
		return Vector{}, args["ref"].Errorf("%s has no category %q; %s",
			args["x"], reference, suggest.Hint(reference, v.Levels))
	}
	return v.asCategories().withFirst(reference), nil
}

// literalLabel returns the level that a literal names.
func literalLabel(e *formula.Expr) (label string, ok bool) {
	if len(e.Columns()) > 0 {
		return "", false
	}
	v, err := evaluator{}.eval(e)
	if err != nil || !IsFinite(v.Values[0]) {
		return "", false
	}
	return v.TermLabel(v.Values[0]), true
}

// withFirst returns the same categories with one level first, and the rest in their order.
func (v Vector) withFirst(first string) Vector {
	levels, codes := []string{first}, make([]float64, len(v.Levels))
	for i, level := range v.Levels {
		if level != first {
			codes[i] = float64(len(levels))
			levels = append(levels, level)
		}
	}
	return Vector{Kind: Categories, Values: recode(v.Values, codes), Levels: levels}
}

// CheckReferences returns an error if a level that was chosen as a reference has no rows, so that the
// coefficients of the last matrix would be measured from another.
func (b *Builder) CheckReferences(terms formula.Terms) error {
	for _, e := range terms.Used() {
		if !e.Is(formula.Call, "factor") || len(e.Args) != 2 {
			continue
		}
		reference, _ := literalLabel(e.Args[1])
		if !slices.Contains(b.variables[e.String()].labels, reference) {
			return fmt.Errorf("no row has the reference level of %s (choose another)", e)
		}
	}
	return nil
}
