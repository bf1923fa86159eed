package estimator

import (
	"cmp"
	"slices"
	"sort"

	"github.com/mi/mi/internal/frame"
)

// incomes is one domain's rows that have weight, in order of their values. The order serves any other weights too.
type incomes []income

type income struct {
	value float64
	row   int32
}

// sortedIncomes returns those of each domain.
func sortedIncomes(values, weights []float64, rows *Rows) []incomes {
	domains := make([]incomes, rows.Count)
	for d, members := range frame.RowsOf(rows.Of, rows.Count) {
		sorted := make(incomes, 0, len(members))
		for _, row := range members {
			if weights[row] > 0 {
				sorted = append(sorted, income{values[row], row})
			}
		}
		slices.SortFunc(sorted, func(a, b income) int { return cmp.Compare(a.value, b.value) })
		domains[d] = sorted
	}
	return domains
}

// totals returns Σw and Σwy.
func (y incomes) totals(weights []float64) (population, total float64) {
	for _, each := range y {
		population += weights[each.row]
		total += weights[each.row] * each.value
	}
	return population, total
}

// quantile is Eurostat's: the value at which the cumulative weight passes the share p or, if it meets p
// exactly, the mean of that value and the next. There must be some rows.
func (y incomes) quantile(weights []float64, p float64) float64 {
	const rounding = 1e-11 // of the running sum, which must not decide a tie
	population, _ := y.totals(weights)
	cumulative := 0.0
	for i, each := range y[:len(y)-1] {
		cumulative += weights[each.row] / population
		if cumulative > p+rounding {
			return each.value
		} else if cumulative >= p-rounding {
			return (each.value + y[i+1].value) / 2
		}
	}
	return y[len(y)-1].value
}

// below returns the rows under a value, and upTo those at it too.
func (y incomes) below(value float64) incomes {
	return y[:sort.Search(len(y), func(i int) bool { return y[i].value >= value })]
}

func (y incomes) upTo(value float64) incomes {
	return y[:sort.Search(len(y), func(i int) bool { return y[i].value > value })]
}

// heapedIn reports whether any value in a closed range is a heap: one that more than 10 rows have, or several rows
// that are over 1% of all. Smaller ties, such as those of a household's members, move no estimate that matters.
func (y incomes) heapedIn(low, high float64) bool {
	most := max(1, min(10, len(y)/100))
	within := y.upTo(high)[len(y.below(low)):]
	for i := most; i < len(within); i++ {
		if within[i].value == within[i-most].value {
			return true
		}
	}
	return false
}
