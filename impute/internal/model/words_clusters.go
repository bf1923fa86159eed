package model

import (
	"fmt"
	"slices"
	"strings"
)

// fullDescription is description, with what is done for a shared variable or in a panel.
func (m *Model) fullDescription() string {
	switch {
	case m.Sharing != nil && m.Modelled():
		return strings.TrimSpace(fmt.Sprintf("One value in each %s: copied where a row gave it, and otherwise drawn once, "+
			"from a model with one row for each. %s", m.Sharing.Name(), m.description()))
	case m.Sharing != nil:
		return fmt.Sprintf("One value in each %s, copied where a row gave it.", m.Sharing.Name())
	case !m.InPanel():
		return m.description()
	}
	words := fmt.Sprintf("Drawn given its unit's other rows, by %d model(s) for the places in a series, "+
		"each with those of these predictors that its rows have.", len(m.Variants))
	largest := slices.MaxFunc(m.Variants, func(a, b *Variant) int { return len(a.Open) - len(b.Open) })
	if chosen := largest.description(); chosen != "" {
		words += " In the one that fills the most: " + chosen
	}
	return words
}
