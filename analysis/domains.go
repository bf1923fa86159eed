package analysis

import (
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// domains partitions the rows that a query selects.
type domains struct {
	of    []int32 // by row: a domain, outside or unknown
	keys  [][]domainValue
	whole bool // every row is in domain 0
}

// What a row can be, other than in a domain.
const (
	outside = -1
	unknown = -2 // a value that it needs is missing
)

type domainValue struct {
	label string
	rank  float64
}

func (q *query) domainsIn(table *arrowio.Table) (*domains, error) {
	rows := &membership{of: make([]int32, table.Rows()), owned: true, whole: len(q.by) == 0}
	if err := rows.restrict(table, q.where); err != nil {
		return nil, err
	}
	d := &domains{of: rows.of, keys: [][]domainValue{nil}, whole: rows.whole}
	for _, name := range q.by {
		v, err := frame.Eval(table, formula.Name(name))
		if err != nil {
			return nil, err
		}
		d.split(v)
	}
	return d, nil
}

// split divides each domain by the values of a column.
func (d *domains) split(v frame.Vector) {
	inner := frame.FactorOf(v.Values)
	crossed := frame.Cross(d.of, inner)
	keys := make([][]domainValue, len(crossed.Values))
	for i, pair := range crossed.Values {
		outer, code := inner.Pair(pair)
		value := inner.Values[code]
		keys[i] = append(slices.Clip(d.keys[outer]), domainValue{v.Label(value), value})
	}
	for row, domain := range crossed.Codes {
		if domain >= 0 {
			d.of[row] = domain
		} else if d.of[row] != outside {
			d.of[row] = unknown
		}
	}
	d.keys = keys
}

// membership is the rows that one statistic uses. It starts as its query's
// domains, and copies them when it first leaves a row out.
type membership struct {
	of    []int32
	owned bool
	whole bool
}

func (m *membership) set(row int, state int32) {
	if !m.owned {
		m.of, m.owned = slices.Clone(m.of), true
	}
	m.of[row], m.whole = state, false
}

// weigh returns f as a factor for every row: zero outside the domains.
func (m *membership) weigh(f func(d, row int32) float64) func(row int32) float64 {
	return func(row int32) float64 {
		if d := m.of[row]; d >= 0 {
			return f(d, row)
		}
		return 0
	}
}

// restrict keeps the rows in which a condition holds.
func (m *membership) restrict(table *arrowio.Table, condition *formula.Expr) error {
	if condition == nil {
		return nil
	}
	holds, err := frame.EvalCondition(table, condition)
	if err != nil {
		return err
	}
	for row, value := range holds {
		switch {
		case value == 1 || m.of[row] == outside:
		case value == 0:
			m.set(row, outside)
		case frame.IsMissing(value):
			m.set(row, unknown)
		default:
			return frame.RowError(table, condition, row, value)
		}
	}
	return nil
}
