package estimator

import (
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/survival"
	"github.com/mi/mi/internal/table/temporal"
)

// splitSurv takes the first argument as Surv(time, event), and leaves those two as the statistic's arguments.
func (st *Statistic) splitSurv() error {
	outcome := st.Args[0].Bare()
	named := func(arg *formula.Expr) bool { return arg.Keyword != "" }
	if !outcome.Is(formula.Call, "Surv") || len(outcome.Args) != 2 || slices.ContainsFunc(outcome.Args, named) {
		return outcome.Errorf("write %s; times must be right-censored, with no late entry", st.Usage)
	}
	st.Args = slices.Clone(outcome.Args)
	return nil
}

// censoredTimes has each row's time of follow-up, and whether that ended in the event.
type censoredTimes struct{ times, events []float64 }

// censoredTimes evaluates the arguments of Surv, and drops the rows that lack either.
func (s *Sample) censoredTimes(time, event *formula.Expr, rows *Rows) (censoredTimes, error) {
	times, err := s.evaluate(time, asDuration, rows)
	if err != nil {
		return censoredTimes{}, err
	}
	events, err := s.evaluate(event, asStatus, rows)
	if err != nil {
		return censoredTimes{}, err
	}
	c := censoredTimes{times[0].Values, events[0].Values}
	for row, d := range rows.Of {
		switch {
		case d < 0 || c.times[row] >= 0 && (c.events[row] == 0 || c.events[row] == 1):
		case s.Weights[row] == 0:
			rows.leaveOut(row, Unknown)
		case c.times[row] < 0:
			return c, invalidData(time, "%s, row %d: %s is %v, but a time of follow-up cannot be negative; "+
				"correct it or leave the row out", s.Table.Source(), row+1, time, c.times[row])
		default:
			return c, invalidData(event, "%s, row %d: %s is %v, but it must be 1 for an event and 0 if censored; "+
				"write the event as a condition, as in %[3]s == 2", s.Table.Source(), row+1, event, c.events[row])
		}
	}
	return c, nil
}

func asDuration(table *arrowio.Table, e *formula.Expr) ([]variate, error) {
	v, err := frame.Eval(table, e)
	if err != nil {
		return nil, err
	}
	if v.Kind == frame.Conditions || v.Scale.IsTime() && v.Scale.Kind != temporal.Duration {
		return nil, invalidData(e, "%s is not a length of time; Surv takes that first, as in Surv(end - start, event)", e)
	}
	return []variate{{Values: v.Values}}, v.RequireNumbers(e)
}

// asStatus refuses categories, whose order does not say which is the event.
func asStatus(table *arrowio.Table, e *formula.Expr) ([]variate, error) {
	v, err := frame.Eval(table, e)
	if err != nil {
		return nil, err
	}
	if v.Kind == frame.Categories {
		return nil, invalidData(e, `%s is categories; say which is the event, as in %[1]s == "died"`, e)
	}
	return []variate{{Values: v.Values}}, nil
}

// followUp sorts one domain's rows, and numbers them by their place among its members.
func (c censoredTimes) followUp(s *Sample, members []int32) *survival.FollowUp {
	counts := make([]float64, len(members))
	for i, row := range members {
		if s.Weights[row] > 0 {
			counts[i] = s.share(int(row))
		}
	}
	return survival.NewFollowUp(frame.Gather(c.times, members), frame.Gather(c.events, members), counts)
}

// scatter puts a domain's values in their rows of a column.
func scatter(column, values []float64, members []int32) {
	for i, row := range members {
		column[row] = values[i]
	}
}
