package estimator

import (
	"slices"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// Domains divides the rows that a condition selects by the values of some columns.
type Domains struct {
	Keys []Key
	rows Rows
}

// Key has a domain's value in each of the columns.
type Key []Level

// Level is one value of a column. Its rank orders it among those of the same table.
type Level struct {
	Label string
	Rank  float64
}

// NewDomains finds the domains that occur in a table. A nil condition selects every row.
func NewDomains(table *arrowio.Table, by []string, where *formula.Expr) (*Domains, error) {
	d := &Domains{
		Keys: []Key{nil},
		rows: Rows{Of: make([]int32, table.Rows()), Whole: len(by) == 0, owned: true},
	}
	if err := d.rows.restrict(table, where); err != nil {
		return nil, err
	}
	for _, name := range by {
		v, err := frame.Eval(table, formula.Name(name))
		if err != nil {
			return nil, err
		}
		d.split(v)
	}
	return d, nil
}

// split divides each domain by the values of a column.
func (d *Domains) split(v frame.Vector) {
	of := d.rows.Of
	inner := frame.FactorOf(v.Values)
	crossed := frame.Cross(of, inner)
	keys := make([]Key, len(crossed.Values))
	for i, pair := range crossed.Values {
		outer, code := inner.Pair(pair)
		value := inner.Values[code]
		keys[i] = append(slices.Clip(d.Keys[outer]), Level{v.Label(value), value})
	}
	for row, domain := range crossed.Codes {
		if domain >= 0 {
			of[row] = domain
		} else if of[row] != Outside {
			of[row] = Unknown
		}
	}
	d.Keys = keys
}

// Rows returns the domains' rows, for one statistic to narrow down.
func (d *Domains) Rows() *Rows {
	return &Rows{Of: d.rows.Of, Count: len(d.Keys), Whole: d.rows.Whole}
}

// Rows says which domain each row is used in.
type Rows struct {
	Of    []int32 // by row: a domain, Outside or Unknown
	Count int     // of domains
	Whole bool    // every row is in the one domain
	owned bool    // Of is shared until a row is first left out
}

// What a row can be, other than in a domain.
const (
	Outside = -1
	Unknown = -2 // a value that it needs is missing
)

// ForDesign returns the rows as a design takes them.
func (r *Rows) ForDesign() survey.Domains {
	if r.Whole {
		return survey.Domains{}
	}
	return survey.Domains{Of: r.Of, Count: r.Count}
}

func (r *Rows) leaveOut(row int, state int32) {
	if !r.owned {
		r.Of = slices.Clone(r.Of)
		r.owned = true
	}
	r.Of[row] = state
	r.Whole = false
}

// orZero extends a function of the rows in domains to every row.
func (r *Rows) orZero(f func(domain, row int32) float64) func(row int32) float64 {
	return func(row int32) float64 {
		if d := r.Of[row]; d >= 0 {
			return f(d, row)
		}
		return 0
	}
}

// restrict keeps the rows in which a condition holds.
func (r *Rows) restrict(table *arrowio.Table, condition *formula.Expr) error {
	if condition == nil {
		return nil
	}
	holds, err := frame.EvalCondition(table, condition)
	if err != nil {
		return err
	}
	for row, value := range holds {
		switch {
		case value == 1 || r.Of[row] == Outside:
		case value == 0:
			r.leaveOut(row, Outside)
		case frame.IsMissing(value):
			r.leaveOut(row, Unknown)
		default:
			return frame.RowError(table, condition, row, value)
		}
	}
	return nil
}
