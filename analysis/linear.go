package analysis

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// linear is an estimator's value and its linearization. Each row bears on the
// estimates of its own domain only, so one column serves every domain.
type linear struct {
	terms []linearTerm
	// rows says which rows were used, and which were dropped as unknown. In an
	// expression, each of the parts may have dropped rows that another used.
	rows  *membership
	parts []*membership
	// reweigh returns the values, by term and then domain, under other weights.
	reweigh func(weights []float64) ([][]float64, error)
	// classes says that the terms are the classes that occur in this table; for
	// any other class the estimate is exactly zero.
	classes bool
	scale   Scale
	fits    []*domainFit // by domain, for a regression
}

type linearTerm struct {
	termName
	values    []float64 // by domain; not finite where undefined
	influence []float64 // by row, weighted
	// sensitivity holds aᵢ = ∂Q̂/∂μᵢ for the conditional means that it depends on.
	sensitivity sensitivity
}

type termName struct {
	name  string
	group string  // the term of a formula that it is a column of
	rank  float64 // orders the classes
}

func (l *linear) influences() [][]float64 {
	columns := make([][]float64, len(l.terms))
	for j, term := range l.terms {
		columns[j] = term.influence
	}
	return columns
}

func (l *linear) values() [][]float64 {
	values := make([][]float64, len(l.terms))
	for j, term := range l.terms {
		values[j] = term.values
	}
	return values
}

func (e *estimand) linearize(s *sample) (*linear, error) {
	parts := make([]*linear, len(e.statistics))
	for i, st := range e.statistics {
		rows := &membership{of: s.domains.of, whole: s.domains.whole}
		err := rows.restrict(s.table, st.where)
		if err != nil {
			return nil, err
		}
		if parts[i], err = st.kind.linearize(s, st, rows); err != nil {
			return nil, err
		}
		if st.call == e.expr.Bare() {
			return parts[i], nil
		}
		if parts[i].classes {
			return nil, st.call.Errorf("%s has a value for each class, so it cannot be part of an expression; pick one, as in %s(%s == ...)",
				st.call, st.call.Word, classColumn(st.args[0]))
		}
	}
	return e.chain(s, parts), nil
}

// classColumn returns the y of factor(y).
func classColumn(arg *formula.Expr) *formula.Expr {
	if arg = arg.Bare(); arg.Is(formula.Call, "factor") && len(arg.Args) == 1 {
		return arg.Args[0].Bare()
	}
	return arg
}

// combined applies a function to the first terms of some linearizations, by the delta
// method: its influence is its gradient times theirs. f returns its value in a domain,
// and sets its gradient.
func (s *sample) combined(name string, f func(d int, at, gradient []float64) float64, parts ...*linear) *linear {
	count, rows := len(s.domains.keys), parts[0].rows
	apply := func(values [][]float64) (results []float64, gradients [][]float64) {
		results, gradients = make([]float64, count), make([][]float64, count)
		at := make([]float64, len(parts))
		for d := range results {
			for i := range at {
				at[i] = values[i][d]
			}
			gradients[d] = make([]float64, len(parts))
			results[d] = f(d, at, gradients[d])
		}
		return results, gradients
	}
	values := make([][]float64, len(parts))
	for i, part := range parts {
		values[i] = part.terms[0].values
	}
	results, gradients := apply(values)
	term := linearTerm{termName: termName{name: name}, values: results, influence: s.column()}
	for i, part := range parts {
		for row, d := range part.rows.of {
			if d >= 0 {
				term.influence[row] += gradients[d][i] * part.terms[0].influence[row]
			}
		}
		term.sensitivity.add(part.terms[0].sensitivity, part.rows.weigh(func(d, _ int32) float64 { return gradients[d][i] }))
	}
	return &linear{terms: []linearTerm{term}, rows: rows, reweigh: func(weights []float64) ([][]float64, error) {
		values := make([][]float64, len(parts))
		for i, part := range parts {
			reweighed, err := part.reweigh(weights)
			if err != nil {
				return nil, err
			}
			values[i] = reweighed[0]
		}
		results, _ := apply(values)
		return [][]float64{results}, nil
	}}
}

// chain linearizes an expression of statistics, each of which may use different rows.
func (e *estimand) chain(s *sample, parts []*linear) *linear {
	l := s.combined(e.text, func(_ int, at, gradient []float64) float64 {
		value, slopes := e.differentiate(e.expr, at)
		if copy(gradient, slopes); !frame.IsFinite(floats.Sum(at) + floats.Sum(slopes)) {
			return math.NaN()
		}
		return value
	}, parts...)
	l.rows = &membership{of: slices.Repeat([]int32{outside}, len(s.weights))}
	for _, part := range parts {
		l.parts = append(l.parts, part.rows)
		for row, d := range part.rows.of {
			if d != outside && l.rows.of[row] < 0 {
				l.rows.of[row] = d
			}
		}
	}
	return l
}
