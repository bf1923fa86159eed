package analysis

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// sample is one completed table under the design, divided into a query's domains.
type sample struct {
	table   *arrowio.Table
	weights []float64
	ones    []float64
	domains *domains
	filling *filling // nil unless the table holds conditional means

	// A worker keeps its sample from table to table, to reuse these columns.
	scratch [][]float64
	taken   int
}

// column returns a zero for each row, to use until the next estimand.
func (s *sample) column() []float64 {
	if s.taken++; s.taken > len(s.scratch) {
		s.scratch = append(s.scratch, make([]float64, len(s.weights)))
	} else {
		clear(s.scratch[s.taken-1])
	}
	return s.scratch[s.taken-1]
}

// linear is an estimator's value and its linearization. Each row bears on the
// estimates of its own domain only, so one column serves every domain.
type linear struct {
	terms []linearTerm
	// rows says which rows were used, and which were dropped as unknown. In an
	// expression, each of the parts may have dropped rows that another used.
	rows  *membership
	parts []*membership
	// classes says that the terms are the classes that occur in this table; for
	// any other class the estimate is exactly zero.
	classes bool
}

type linearTerm struct {
	name      string
	rank      float64   // orders the classes
	values    []float64 // by domain; not finite where undefined
	influence []float64 // by row, weighted
	// sensitivity holds aᵢ = ∂Q̂/∂μᵢ for the conditional means that it depends on.
	sensitivity sensitivity
}

// answer is an estimand's complete-data analysis on one table.
type answer struct {
	keys    [][]domainValue
	terms   []answerTerm
	used    []int // rows, by domain
	dropped int
	classes bool
}

type answerTerm struct {
	name  string
	rank  float64
	cells []cell // by domain
}

// answerAll analyzes one table, for every estimand of every query in order.
func (r *run) answerAll(ctx context.Context, s *sample, table *arrowio.Table) (answers []answer, err error) {
	s.table, s.weights, s.ones = table, r.design.Weights(), r.ones
	if s.filling, err = r.newFilling(ctx, table); err != nil {
		return nil, err
	}
	for _, q := range r.queries {
		if s.domains = q.fixed; s.domains == nil {
			if s.domains, err = q.domainsIn(table); err != nil {
				return nil, err
			}
		}
		for _, e := range q.estimands {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			a, err := r.answer(ctx, s, e)
			if err != nil {
				return nil, err
			}
			answers = append(answers, a)
		}
	}
	return answers, nil
}

func (r *run) answer(ctx context.Context, s *sample, e *estimand) (answer, error) {
	s.taken = 0
	l, err := e.linearize(s)
	if err != nil {
		return answer{}, err
	}
	a := answer{keys: s.domains.keys, classes: l.classes}
	a.used, a.dropped = s.count(l, r.design.Weighted())
	for _, term := range l.terms {
		cells := make([]cell, len(a.keys))
		covariances := r.design.Covariance([][]float64{term.influence}, s.domains.forVariance())
		for d := range cells {
			cells[d].Value, cells[d].Variance, cells[d].psus = term.values[d], max(covariances[d].Matrix[0], 0), covariances[d].PSUs
		}
		if err := r.addCorrections(ctx, cells, term.sensitivity, s.domains); err != nil {
			return answer{}, err
		}
		a.terms = append(a.terms, answerTerm{term.name, term.rank, cells})
	}
	return a, nil
}

// count counts rows that have weight, of which the design has weighted in all.
func (s *sample) count(l *linear, weighted int) (used []int, dropped int) {
	if l.rows.whole {
		return []int{weighted}, 0
	}
	used = make([]int, len(s.domains.keys))
	for row, domain := range l.rows.of {
		if s.weights[row] == 0 {
			continue
		}
		if domain >= 0 {
			used[domain]++
		}
		if domain == unknown || slices.ContainsFunc(l.parts, func(part *membership) bool { return part.of[row] == unknown }) {
			dropped++
		}
	}
	return used, dropped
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

// chain is the delta method: the expression's influence is its gradient times
// the influence of its statistics.
func (e *estimand) chain(s *sample, parts []*linear) *linear {
	count := len(s.domains.keys)
	term := linearTerm{name: e.text, values: make([]float64, count), influence: s.column()}
	gradients, values := make([][]float64, count), make([]float64, len(parts))
	for d := range gradients {
		for i, part := range parts {
			values[i] = part.terms[0].values[d]
		}
		term.values[d], gradients[d] = e.differentiate(e.expr, values)
		if !frame.IsFinite(floats.Sum(values) + floats.Sum(gradients[d])) {
			term.values[d] = math.NaN()
		}
	}
	rows := &membership{of: slices.Repeat([]int32{outside}, len(s.weights))}
	l := &linear{rows: rows}
	for i, part := range parts {
		l.parts = append(l.parts, part.rows)
		for row, d := range part.rows.of {
			if d >= 0 {
				term.influence[row] += gradients[d][i] * part.terms[0].influence[row]
			}
			if d != outside && rows.of[row] < 0 {
				rows.of[row] = d
			}
		}
		term.sensitivity.add(part.terms[0].sensitivity, func(row int32) float64 {
			if d := part.rows.of[row]; d >= 0 {
				return gradients[d][i]
			}
			return 0
		})
	}
	l.terms = []linearTerm{term}
	return l
}
