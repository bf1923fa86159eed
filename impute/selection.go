package impute

import (
	"context"
	"math"
	"slices"

	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/sampler"
	"github.com/mi/mi/internal/stepwise"
	"github.com/mi/mi/internal/suggest"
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
func (j *job) defaultPredictors(ctx context.Context, t *target, monotone bool) (*formula.Expr, error) {
	expressions, err := j.candidates(ctx, t, monotone)
	if err != nil {
		return nil, err
	}
	builder, err := j.builderFor(reads(expressions...))
	if err != nil {
		return nil, err
	}
	effects, err := builder.MainEffects(ctx, expressions, j.threads)
	if err != nil || t.spec.Family == sampler.CART { // A tree selects for itself.
		return formula.Sum(expressions), err
	}
	candidates, width := make([]stepwise.Candidate, len(effects)), 1
	for i, terms := range effects {
		candidates[i] = stepwise.Candidate{Terms: terms, Forced: expressions[i].Is(formula.Column, j.plan.Design.Weights)}
		width += candidates[i].Width()
	}
	capacity, information := t.capacity()
	if last := len(candidates) - 1; last >= 0 && expressions[last].Kind == formula.Call {
		strata := candidates[last].Width()
		if candidates[last].Forced = true; information < rowsPerStratum*min(width, capacity) && information < 3*rowsPerStratum*strata || 2*strata > capacity {
			expressions, candidates, width = expressions[:last], candidates[:last], width-strata
		}
	}
	if width <= capacity {
		return formula.Sum(expressions), nil
	}
	chosen, err := stepwise.Select(ctx, j.table.Rows(), thinned(t.observed, mostSelectionRows), t.response(), candidates, capacity, j.threads)
	if err != nil {
		return nil, j.errorf("choosing predictors for %q: %w", t.Name, err)
	}
	var (
		kept []*formula.Expr
		left []string
	)
	for i, e := range expressions {
		if chosen[i] {
			kept = append(kept, e)
		} else {
			left = append(left, e.String())
		}
	}
	j.warnings.add("selected", t.Name, "%q has room for %d of %d coefficients, so its predictors were selected, leaving out %s; write its model yourself if your analyses relate it to those",
		t.Name, capacity, width, suggest.List(left))
	return formula.Sum(kept), nil
}

// capacity returns the most columns that the smallest group can bear, and its
// effective number of rows.
func (t *target) capacity() (columns, information int) {
	const always = 4 // The prior copes with a few, however rare a class is.
	equations, values := 1, t.column.Values()
	if columns, information = mostColumns, math.MaxInt; t.spec.Family == sampler.Multinomial {
		equations = len(t.distinct) - 1
		columns = max(mostMultinomial/equations, always)
	}
	for _, g := range t.groups {
		rows := len(g.observed)
		events := rows // outside the commonest class
		if t.spec.Family.HasClasses() || t.spec.Family == sampler.TwoPart {
			counts := make([]int, max(len(t.distinct), 2))
			for _, row := range g.observed {
				class, _ := slices.BinarySearch(t.distinct, values[row])
				if t.spec.Family == sampler.TwoPart {
					class = min(int(math.Ceil(min(math.Abs(values[row]), 1))), 1)
				}
				counts[class]++
			}
			if events = rows - slices.Max(counts); t.spec.Family == sampler.TwoPart {
				rows = counts[1]
			}
			if events == 0 { // No model of classes is needed here.
				events = rows
			}
			columns = min(columns, max(events/eventsPerCoefficient/equations, always))
		}
		columns, information = min(columns, max(rows/rowsPerCoefficient, 1)), min(information, events/equations)
	}
	return columns, information
}

// response is the variable as a term: its dummies if its classes have no order.
func (t *target) response() models.Term {
	if t.spec.Family != sampler.Multinomial {
		return models.Term{Names: []string{t.Name}, Values: t.column.Values()}
	}
	term := models.Term{Names: make([]string, len(t.distinct)), Codes: make([]int32, t.column.Len())}
	for _, row := range t.observed {
		class, _ := slices.BinarySearch(t.distinct, t.column.Values()[row])
		term.Codes[row] = int32(class)
	}
	return term
}

// thinned returns evenly spaced rows, at most as many as given.
func thinned(rows []int32, most int) []int32 {
	if len(rows) <= most {
		return rows
	}
	kept := make([]int32, most)
	for i := range kept {
		kept[i] = rows[int64(i)*int64(len(rows))/int64(most)]
	}
	return kept
}
