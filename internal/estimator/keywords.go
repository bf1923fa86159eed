package estimator

import (
	"slices"

	"github.com/mi/mi/internal/formula"
)

// named returns the argument that is given under one of the descriptor's keywords, or nil.
func (st *Statistic) named(keyword string) *formula.Expr {
	at := slices.IndexFunc(st.Call.Args, func(arg *formula.Expr) bool { return arg.Keyword == keyword })
	if at < 0 {
		return nil
	}
	return st.Call.Args[at]
}

// listed returns the members of c(...), or else the expression alone.
func listed(e *formula.Expr) []*formula.Expr {
	if e = e.Bare(); e.Is(formula.Call, "c") {
		return e.Args
	}
	return []*formula.Expr{e}
}
