package profile

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/frame"
)

// Clusters is the columns that seem to identify groups of like rows, such as households or a panel's people.
type Clusters struct {
	// Columns has one identifier, or two with the outer first. It is empty if there seem to be no clusters.
	Columns []string
	// Time, if set, orders the rows of each inner cluster.
	Time string
	// Alike is the column that is most alike within the inner clusters. It may be empty if Time is set.
	Alike string
}

// Evidence says in words why the last of the columns seems to identify clusters.
func (c Clusters) Evidence() string {
	var signs []string
	if c.Alike != "" {
		signs = append(signs, fmt.Sprintf("are alike in %q", c.Alike))
	}
	if c.Time != "" {
		signs = append(signs, fmt.Sprintf("never repeat a value of %q", c.Time))
	}
	evidence := fmt.Sprintf("rows with the same %q %s", c.Columns[len(c.Columns)-1], strings.Join(signs, " and "))
	if len(c.Columns) > 1 {
		evidence += fmt.Sprintf(", and those groups lie within %q", c.Columns[0])
	}
	return evidence
}

// Flags returns the flags that would declare them.
func (c Clusters) Flags() string {
	flags := "--cluster " + shellWord(strings.Join(c.Columns, ","))
	if c.Time != "" {
		flags += " --time " + shellWord(c.Time)
	}
	return flags
}

// PSUFlag returns the flag that would declare the outermost as PSUs.
func (c Clusters) PSUFlag() string { return "--psu " + shellWord(c.Columns[0]) }

var plainWord = lazy(`^[\pL\pN_.,-]+$`)

func shellWord(word string) string {
	if plainWord.matches(word) {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}

// FindClusters looks for identifiers among some columns of a table. A name lowers the evidence
// that is asked of the values, but is never enough.
func FindClusters(columns []*arrowio.Column) Clusters {
	columns = slices.DeleteFunc(slices.Clone(columns), func(c *arrowio.Column) bool { return c.Type() == arrowio.Other })
	var candidates []*grouping
	for _, column := range columns {
		if g := groupingBy(column); g != nil {
			candidates = append(candidates, g)
		}
	}
	slices.SortStableFunc(candidates, func(a, b *grouping) int { return cmp.Compare(a.rank(), b.rank()) })
	for i, inner := range candidates {
		found := Clusters{Columns: []string{inner.column.Name()}, Time: inner.findTime(columns)}
		timeNamed := NamedAsTime(found.Time)
		found.Alike = inner.mostAlike(columns, inner.named || timeNamed)
		if namedPanel := inner.named && timeNamed; found.Alike == "" && !namedPanel {
			continue
		}
		for _, outer := range candidates[i+1:] {
			if outer.isClusterOf(inner, columns) {
				found.Columns = []string{outer.column.Name(), inner.column.Name()}
				break
			}
		}
		return found
	}
	return Clusters{}
}

// rank puts the smallest groups first. A name counts for a little, so that it decides
// between an identifier and an attribute that happens to tell the same groups apart.
func (g *grouping) rank() float64 {
	if g.named {
		return 0.9 * g.meanSize()
	}
	return g.meanSize()
}

// isClusterOf reports whether each inner group lies within one of these, and different inner groups
// of the same one are alike. It takes one row of each, or any lasting trait of a person would pass.
func (g *grouping) isClusterOf(inner *grouping, columns []*arrowio.Column) bool {
	if !IsWithin(inner.Factor, frame.FactorOf(frame.Gather(g.column.Values(), inner.rows))) {
		return false
	}
	seen := map[float64]bool{}
	var rows []int32
	for _, row := range g.rows {
		if unit := inner.column.Values()[row]; !seen[unit] {
			seen[unit] = true
			rows = append(rows, row)
		}
	}
	units := newGrouping(g.column, rows)
	if !units.hasManySmallGroups() {
		return false
	}
	// Beside a person's identifier, that whole people share a value bears out a name.
	return units.named || units.mostAlike(columns, false) != ""
}

// IsWithin reports whether each inner group lies in one outer group.
func IsWithin(inner, outer frame.Factor) bool {
	return len(frame.Cross(outer.Codes, inner).Values) <= len(inner.Values)
}

// mostAlike returns the column with the highest intraclass correlation, if any has enough.
// Less is enough if names already point to these groups.
func (g *grouping) mostAlike(columns []*arrowio.Column, expected bool) (name string) {
	const mostCompared = 60
	highest, leastZ := 0.25, 5.0
	if expected {
		highest, leastZ = 0.05, 3
	}
	for _, column := range columns[:min(len(columns), mostCompared)] {
		if column == g.column || NamedAsIdentifier(column.Name()) {
			continue
		}
		correlation, z := intraclassCorrelation(frame.Gather(column.Values(), g.rows), g.Factor)
		if correlation > highest && z > leastZ {
			name, highest = column.Name(), correlation
		}
	}
	return name
}

var (
	timeName = lazy(`(?i)^t$|wave|visit|period|occasion|session|` +
		`(^|[_. ])(round|time|date|year|yr|quarter|month|week|day)s?($|[_. \d])|^(s|int|svy|survey)(year|date)$`)
	// Imputations and the members of a household are numbered as waves are, and members are born on different dates.
	notTimeName = lazy(`(?i)birth|born|pers|member|line|child|pupil|student|rank|order|` +
		`^rel|^p(er)?_?(no|num|n)$|^[._]?imp(licate|utation)?_?$`)
)

// NamedAsTime reports whether a column's name suggests the occasions of a panel.
func NamedAsTime(name string) bool {
	return timeName.matches(name) && !notTimeName.matches(name)
}

// findTime returns a column that never repeats within a group, although by chance it would, and that looks like an order.
func (g *grouping) findTime(columns []*arrowio.Column) (name string) {
	const leastIfNamed, leastOtherwise = 5, 20 // repeats expected by chance
	for _, column := range columns {
		if column == g.column || column.Type() == arrowio.Boolean || notTimeName.matches(column.Name()) {
			continue
		}
		named := NamedAsTime(column.Name())
		if !named && (name != "" || NamedAsIdentifier(column.Name()) || column.Type() == arrowio.Category) {
			continue
		}
		times := frame.FactorOf(frame.Gather(column.Values(), g.rows))
		if len(frame.Cross(g.Codes, times).Values) < len(g.rows) { // A repeat, or a missing time.
			continue
		}
		expected := tiedPairs(g.Factor) * tiedPairs(times) / pairsOf(len(g.rows))
		if named && expected >= leastIfNamed {
			return column.Name()
		}
		// A household's roster is seldom as long as the longest, whereas most of a panel's waves are answered.
		balanced := len(times.Values) > 2 && g.meanSize() >= 0.75*float64(len(times.Values))
		if expected >= leastOtherwise && (balanced || column.IsTime()) {
			name = column.Name()
		}
	}
	return name
}
