package target

import (
	"slices"
	"strings"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// Group is the rows of a target that one model serves.
type Group struct {
	// Label is empty if there is one model for all rows.
	Label          string
	Observed, Open []int32
}

// Within names the group at the end of a phrase.
func (g Group) Within() string {
	if g.Label == "" {
		return ""
	}
	return " where " + g.Label
}

// grouping numbers the combinations of the columns that models are fitted within.
type grouping struct {
	groupOf []int32 // by row; nil if there are no such columns
	labels  []string
}

func findGroups(table *arrowio.Table, by []string) (grouping, error) {
	g := grouping{labels: []string{""}}
	for _, name := range by {
		v, err := frame.Eval(table, formula.Name(name))
		if err != nil {
			return g, err
		}
		inner := frame.FactorOf(v.Values)
		if row := slices.Index(inner.Codes, -1); row >= 0 {
			return g, DataError(table, "row %d: %q is missing, and every row needs a group to be imputed within; fill it in first", row+1, name)
		}
		if g.groupOf == nil {
			g.groupOf = make([]int32, len(inner.Codes))
		}
		crossed := frame.Cross(g.groupOf, inner)
		labels := make([]string, len(crossed.Values))
		for i, pair := range crossed.Values {
			outer, code := inner.Pair(pair)
			labels[i] = strings.TrimPrefix(g.labels[outer]+", "+name+" = "+v.Label(inner.Values[code]), ", ")
		}
		g = grouping{groupOf: crossed.Codes, labels: labels}
	}
	return g, nil
}

// split returns the groups in which the target has something to fill.
func (g grouping) split(table *arrowio.Table, t *Target) ([]Group, error) {
	groups := []Group{{Observed: t.Observed, Open: t.Open}}
	if g.groupOf != nil {
		groups = make([]Group, len(g.labels))
		for i, label := range g.labels {
			groups[i].Label = label
		}
		for _, row := range t.Observed {
			group := &groups[g.groupOf[row]]
			group.Observed = append(group.Observed, row)
		}
		for _, row := range t.Open {
			group := &groups[g.groupOf[row]]
			group.Open = append(group.Open, row)
		}
	}
	groups = slices.DeleteFunc(groups, func(group Group) bool { return len(group.Open) == 0 })
	for _, group := range groups {
		if len(group.Observed) == 0 {
			return nil, DataError(table, "%q has no observed values to learn from%s; leave it out, or widen its universe or group",
				t.Name, group.Within())
		}
	}
	return groups, nil
}
