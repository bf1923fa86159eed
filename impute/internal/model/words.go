package model

import (
	"slices"
	"strings"

	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/internal/base/suggest"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/search"
	"github.com/mi/mi/internal/support"
)

// findings is what a search chose, for the description.
type findings struct {
	predictors               []*search.Predictor
	terms                    []search.Term
	spread                   []search.Form
	closedBelow, closedAbove bool
	identity                 bool // whether its predictors all but determine it
	shrunk                   bool // whether its prior was estimated
	separated                bool
	means                    []*formula.Expr
	block                    []string // the other members
	kept                     []string // the terms that the analyses need
	balanced                 []string // the columns that a constraint puts in an equality
}

var scaleWords = map[support.Scale]string{
	support.Plain: "on its own scale",
	support.Log:   "on the log scale",
	support.Root:  "on the square-root scale",
	support.Ranks: "on the scale of its normal scores",
}

// description says in words what was chosen from the data. It quotes no value, so that a
// confidential release can keep it.
func (m *Model) description() string {
	sentences := m.compatibleWords()
	if !m.unrefined() {
		return strings.Join(sentences, " ")
	}
	add := func(applies bool, sentence string) {
		if applies {
			sentences = append(sentences, sentence)
		}
	}
	shaped := m.Spec.Family.Traits().Shaped
	curved, interactions := m.found.termNames()
	add(shaped, "Modelled "+scaleWords[m.Spec.Scale]+".")
	add(m.Spec.ZeroPrior != nil, "Zero has a model of its own.")
	add(m.search && len(m.found.terms) == 0, "No curve or interaction was found.")
	add(m.found.identity, "Its predictors all but determine it.")
	add(len(curved) > 0, "Curved in "+suggest.List(curved)+".")
	add(len(interactions) > 0, "Interactions: "+suggest.List(interactions)+".")
	add(len(m.EffectLevels) > 0, "A random intercept for each "+strings.Join(levelNames(m.EffectLevels), " and ")+".")
	add(len(m.found.means) > 0, "Uses the cluster means of "+suggest.List(averaged(m.found.means))+".")
	add(len(m.found.kept) > 0, "Kept for the analyses: "+suggest.List(m.found.kept)+".")
	add(len(m.found.spread) > 0, "Its spread changes with "+suggest.List(namesOf(m.found.spread))+".")
	add(m.found.shrunk && len(m.Terms.Products) > 0, "Coefficients are shrunk towards zero.")
	if m.Outcome != nil {
		add(true, "Drawn to agree with the regression of "+m.Outcome.Name+" on it, which is not a straight line.")
	}
	add(len(m.found.block) > 0, "Drawn together with "+suggest.List(m.found.block)+" where they too are missing.")
	add(shaped, m.valueWords())
	return strings.Join(sentences, " ")
}

func (m *Model) valueWords() string {
	values := "Draws are observed values"
	if m.Spec.Smooth || m.Outcome != nil || m.found.identity {
		values = "Draws are new values, or ones that several rows share"
	}
	where := " where the predictors do"
	if m.Spec.Smooth || m.Outcome != nil {
		where = ""
	}
	switch below, above := m.found.closedBelow, m.found.closedAbove; {
	case below && above, m.Spec.Confined:
		return values + ", within the observed range."
	case below:
		return values + "; they may pass the greatest, but not the least."
	case above:
		return values + "; they may pass the least, but not the greatest."
	}
	return values + "; they may pass the observed range" + where + "."
}

func (f findings) termNames() (curved, interactions []string) {
	var curves []search.Form
	seen := map[string]bool{}
	for _, term := range f.terms {
		if len(term) == 1 {
			curves = append(curves, term[0])
			continue
		}
		names := namesOf(term)
		inAnyOrder := strings.Join(slices.Sorted(slices.Values(names)), " × ")
		if !seen[inAnyOrder] {
			seen[inAnyOrder] = true
			interactions = append(interactions, strings.Join(names, " × "))
		}
	}
	return namesOf(curves), interactions
}

func levelNames(levels []target.Level) (names []string) {
	for _, level := range levels {
		names = append(names, level.Name())
	}
	return names
}

// averaged returns the columns whose means some terms are, each once.
func averaged(means []*formula.Expr) (names []string) {
	for _, mean := range means {
		if name := mean.Columns()[0]; !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

// namesOf returns the forms' columns, each once.
func namesOf(forms []search.Form) []string {
	var names []string
	for _, form := range forms {
		if name := form.Predictor.Column.Name(); !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

// WasFound reports whether a column of the model's matrix belongs to a curve or an interaction that a search added.
func (m *Model) WasFound(column string) bool {
	if len(m.found.kept) > 0 && strings.ContainsAny(column, ":(") { // A kept term may repeat those.
		return true
	}
	return slices.ContainsFunc(m.found.terms, func(term search.Term) bool {
		if len(term) > 1 {
			return strings.Contains(column, ":"+term[0].String()) || strings.Contains(column, ":"+term[1].String())
		}
		return strings.HasPrefix(column, term[0].String())
	})
}

// Separated reports whether the main effects tell every observed row's class.
func (m *Model) Separated() bool { return m.found.separated }
