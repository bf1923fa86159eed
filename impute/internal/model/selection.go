package model

import (
	"context"
	"math"
	"slices"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/internal/base/suggest"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/stepwise"
	"github.com/mi/mi/models"
)

// What a default model can bear, and afford.
const (
	rowsPerCoefficient   = 3
	eventsPerCoefficient = 5
	rowsPerStratum       = 10 // for each coefficient of a model that takes the strata in
	mostColumns          = 400
	mostMultinomial      = 200 // coefficients
	mostSelectionRows    = 20_000
)

// defaultPredictors is every candidate if the observed rows can bear them all, and
// otherwise those that forward selection finds.
func (c *chooser) defaultPredictors(ctx context.Context, m *Model) ([]*formula.Expr, error) {
	expressions, err := c.candidates(ctx, m.Target)
	if err != nil {
		return nil, err
	}
	builder, err := c.pilot.BuilderFor(target.Reads(expressions...))
	if err != nil {
		return nil, err
	}
	effects, err := builder.MainEffects(ctx, expressions, c.threads)
	if err != nil || m.Spec.Family.Traits().Selects {
		return expressions, err
	}
	candidates := make([]stepwise.Candidate, len(effects))
	width := 1
	for i, terms := range effects {
		isDesign := expressions[i].Is(formula.Column, c.set.Roles.Design.Weights) || isStrata(expressions[i])
		candidates[i] = stepwise.Candidate{Terms: terms, Forced: isDesign || c.policy.relates(c.set, m.Name, expressions[i])}
		width += candidates[i].Width()
	}
	room := m.capacity(c.policy)
	if last := len(candidates) - 1; last >= 0 && isStrata(expressions[last]) && !room.bearsStrata(candidates[last].Width(), width) {
		width -= candidates[last].Width()
		expressions, candidates = expressions[:last], candidates[:last]
	}
	if width <= room.columns {
		return expressions, nil
	}
	rows := frame.Thinned(m.Observed, mostSelectionRows)
	chosen, err := stepwise.Select(ctx, m.Column.Len(), rows, m.response(), candidates, room.columns, c.threads)
	if err != nil {
		return nil, target.Error(c.set.Table, fault.CannotFit, "", "choosing predictors for %q: %w", m.Name, err)
	}
	kept, left := split(expressions, chosen)
	c.notes.Add("selected", m.Name,
		"%q has room for %d of %d coefficients, so its predictors were selected, leaving out %s; "+
			"write its model yourself if your analyses relate it to those", m.Name, room.columns, width, suggest.List(left))
	return kept, nil
}

// isStrata tells the factor of the strata from the other candidates, which are plain columns.
func isStrata(candidate *formula.Expr) bool { return candidate.Kind == formula.Call }

func split(expressions []*formula.Expr, chosen []bool) (kept []*formula.Expr, left []string) {
	for i, e := range expressions {
		if chosen[i] {
			kept = append(kept, e)
		} else {
			left = append(left, e.String())
		}
	}
	return kept, left
}

// capacity is what the smallest of a variable's groups can bear.
type capacity struct {
	columns int
	// information is the effective number of rows for each equation.
	information int
}

// bearsStrata reports whether there is room for the strata's columns in a model of this width.
func (c capacity) bearsStrata(strata, width int) bool {
	enoughRows := c.information >= rowsPerStratum*min(width, c.columns) || c.information >= 3*rowsPerStratum*strata
	return enoughRows && 2*strata <= c.columns
}

// shrinks reports whether the model's coefficients get a prior. A rule that uses the likelihood needs its maximum.
func (m *Model) shrinks(policy Policy) bool {
	return m.search && m.Spec.Family.Traits().Shrinks && !policy.Kind.NeedsLikelihood()
}

func (m *Model) capacity(policy Policy) capacity {
	if m.shrinks(policy) {
		return m.shrunkCapacity()
	}
	const always = 4 // The prior copes with a few columns, however rare a class is.
	family := m.Spec.Family.Traits()
	room := capacity{columns: mostColumns, information: math.MaxInt}
	equations := 1
	if family.EquationPerClass {
		equations = len(m.Distinct) - 1
		room.columns = max(mostMultinomial/equations, always)
	}
	for _, g := range m.Groups {
		rows := len(g.Observed)
		events := rows // outside the commonest class
		if family.Classes || family.Hurdle {
			counts := m.countClasses(g.Observed)
			events -= slices.Max(counts)
			if family.Hurdle {
				rows = counts[1] // The amounts' model has only those that are not zero.
			}
			if events == 0 { // No model of classes is needed here.
				events = rows
			}
			room.columns = min(room.columns, max(events/eventsPerCoefficient/equations, always))
		}
		room.columns = min(room.columns, max(rows/rowsPerCoefficient, 1))
		room.information = min(room.information, events/equations)
	}
	return room
}

// shrunkCapacity is bounded by time and by the rows, since the prior makes up for rare classes.
func (m *Model) shrunkCapacity() capacity {
	room := capacity{columns: mostColumns, information: math.MaxInt}
	if m.Spec.Family.Traits().EquationPerClass {
		room.columns = max(mostColumns/(len(m.Distinct)-1), 4)
	}
	for _, g := range m.Groups {
		room.columns = min(room.columns, max(len(g.Observed)/2, 1))
	}
	return room
}

// countClasses counts the rows in each class. Those of a hurdle are zero and the rest.
func (m *Model) countClasses(rows []int32) []int {
	counts := make([]int, max(len(m.Distinct), 2))
	hurdle := m.Spec.Family.Traits().Hurdle
	for _, row := range rows {
		value := m.Column.Values()[row]
		switch {
		case !hurdle:
			class, _ := slices.BinarySearch(m.Distinct, value)
			counts[class]++
		case value == 0:
			counts[0]++
		default:
			counts[1]++
		}
	}
	return counts
}

// response is the variable as a term: its dummies if its classes have no order.
func (m *Model) response() models.Term {
	if !m.Spec.Family.Traits().EquationPerClass {
		return models.Term{Names: []string{m.Name}, Values: m.Column.Values()}
	}
	term := models.Term{Names: make([]string, len(m.Distinct)), Codes: make([]int32, m.Column.Len())}
	for _, row := range m.Observed {
		class, _ := slices.BinarySearch(m.Distinct, m.Column.Values()[row])
		term.Codes[row] = int32(class)
	}
	return term
}
