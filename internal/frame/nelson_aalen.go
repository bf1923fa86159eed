package frame

import (
	"cmp"
	"math"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/formula"
)

// nelsonAalen is a term of a model. nelson_aalen(time, event) is the cumulative hazard of all the rows,
// at each one's own time.
const nelsonAalen = "nelson_aalen"

// NelsonAalen returns that term.
func NelsonAalen(time, event *formula.Expr) *formula.Expr {
	return &formula.Expr{Kind: formula.Call, Word: nelsonAalen, Args: []*formula.Expr{time, event}}
}

// IsHazard reports whether an expression is that term.
func IsHazard(e *formula.Expr) bool { return e.Is(formula.Call, nelsonAalen) }

// cumulativeHazard adds up, over the times, the events over the rows at risk. It is missing where either argument is.
func cumulativeHazard(table *arrowio.Table, e *formula.Expr) (Vector, error) {
	if len(e.Args) != 2 {
		return Vector{}, e.Errorf("%s() takes a time and an event", nelsonAalen)
	}
	times, err := EvalNumbers(table, e.Args[0])
	if err != nil {
		return Vector{}, err
	}
	events, err := EvalNumbers(table, e.Args[1])
	if err != nil {
		return Vector{}, err
	}
	atRisk := slices.DeleteFunc(Sequence(0, len(times)), func(row int32) bool { return math.IsNaN(times[row] + events[row]) })
	slices.SortFunc(atRisk, func(a, b int32) int { return cmp.Compare(times[a], times[b]) })
	hazards := slices.Repeat([]float64{math.NaN()}, len(times))
	for hazard := 0.0; len(atRisk) > 0; {
		tied := 0
		for ; tied < len(atRisk) && times[atRisk[tied]] == times[atRisk[0]]; tied++ {
			hazard += events[atRisk[tied]] / float64(len(atRisk))
		}
		for _, row := range atRisk[:tied] {
			hazards[row] = hazard
		}
		atRisk = atRisk[tied:]
	}
	return Vector{Values: hazards}, nil
}
