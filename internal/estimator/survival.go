package estimator

import (
	"context"
	"slices"
	"strconv"

	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/survival"
)

var survivalOf = Descriptor{
	Name: "survival", Usage: "survival(Surv(time, event), c(1, 5))", Arguments: 2,
	Noun: "a survival curve", Undefined: "no row is followed for that long",
	Scale: Proportion, NotBinomial: true, Smooth: true,
	bind: bindSurvival,
}

func bindSurvival(st *Statistic) (Estimator, error) {
	given := st.Args[1:]
	if given[0].Is(formula.Call, "c") && len(given[0].Args) > 0 {
		given = given[0].Args
	}
	var times []float64
	for _, t := range given {
		if t.Kind != formula.Number || t.Value < 0 || !frame.IsFinite(t.Value) || slices.Contains(times, t.Value) {
			return nil, t.Errorf("survival() needs a time that is not negative, or several different ones, as in c(1, 5)")
		}
		times = append(times, t.Value)
	}
	if err := st.splitSurv(); err != nil {
		return nil, err
	}
	st.severalTerms = len(times) > 1
	return kaplanMeier{st.Args[0], st.Args[1], times}, nil
}

// kaplanMeier has a term for each time: the share that has not had the event by then.
type kaplanMeier struct {
	time, event *formula.Expr
	at          []float64
}

func (k kaplanMeier) Linearize(ctx context.Context, s *Sample, rows *Rows) (*Linear, error) {
	outcome, err := s.censoredTimes(k.time, k.event, rows)
	if err != nil {
		return nil, err
	}
	l := &Linear{Rows: rows}
	for _, t := range k.at {
		name := TermName{Name: "S(" + strconv.FormatFloat(t, 'f', -1, 64) + ")"}
		l.findOrAdd(name, s.Workspace)
	}
	domains := frame.RowsOf(rows.Of, rows.Count)
	followUps := make([]*survival.FollowUp, len(domains))
	for d, members := range domains {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		followUps[d] = outcome.followUp(s, members)
		curve := followUps[d].KaplanMeier(frame.Gather(s.Weights, members))
		for j, t := range k.at {
			l.Terms[j].Values[d] = curve.At(t)
			scatter(l.Terms[j].Influence, curve.Influence(t), members)
		}
	}
	l.Reweigh = func(_ context.Context, weights []float64) ([][]float64, error) {
		values := make([][]float64, len(k.at))
		for d, members := range domains {
			curve := followUps[d].KaplanMeier(frame.Gather(weights, members))
			for j, t := range k.at {
				values[j] = append(values[j], curve.At(t))
			}
		}
		return values, nil
	}
	return l, nil
}
