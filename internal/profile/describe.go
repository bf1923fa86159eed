package profile

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/base/parallel"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// Description is what a table looks like.
type Description struct {
	Rows    int
	Columns []Described
	// Patterns are the sets of columns that are missing together, the commonest first.
	Patterns []Pattern
	Monotone bool
	// Rules are the edit rules that every observed row obeys.
	Rules    []Rule
	Clusters Clusters
}

// Described is a column and what it looks like.
type Described struct {
	Column
	Unusable     Unusable
	MissingCodes []string
	Skip         *Skip
	// Stray is set for numbers that a few words have turned into text.
	Stray *frame.Words
}

// Pattern is a set of columns that are missing, with the number of rows that have it.
type Pattern struct {
	Missing []string
	Rows    int
}

// Describe profiles every column.
func Describe(ctx context.Context, table *arrowio.Table, threads int) (*Description, error) {
	names := table.Names()
	if err := table.Load(ctx, threads, names...); err != nil {
		return nil, err
	}
	d := &Description{Rows: table.Rows(), Columns: make([]Described, len(names))}
	err := parallel.For(ctx, threads, len(names), func(_, i int) error {
		column, err := table.Column(names[i])
		if err != nil {
			return err
		}
		c := Described{Column: Of(column), MissingCodes: MissingCodes(column)}
		if v := frame.VectorOf(column); v.StrayWord(formula.Name(names[i])) != nil {
			c.Stray = new(v.Words())
		}
		c.Unusable = c.Column.Unusable()
		d.Columns[i] = c
		return nil
	})
	if err != nil {
		return nil, err
	}
	var (
		usable     []*arrowio.Column
		incomplete []*Described
	)
	for i, c := range d.Columns {
		if c.Unusable != Usable {
			continue
		}
		if usable = append(usable, c.Column.Column); c.Missing > 0 {
			incomplete = append(incomplete, &d.Columns[i])
		}
	}
	d.findPatterns(incomplete)
	d.findClusters()
	usableNames := make([]string, len(usable))
	for i, column := range usable {
		usableNames[i] = column.Name()
	}
	if d.Rules, err = FindRules(table, usableNames); err != nil {
		return nil, err
	}
	finder := NewSkipFinder(usable, len(incomplete))
	return d, parallel.For(ctx, threads, len(incomplete), func(_, i int) error {
		if skip, found := finder.Find(incomplete[i].Column.Column); found {
			incomplete[i].Skip = &skip
		}
		return nil
	})
}

// Constraints returns the text of each rule.
func (d *Description) Constraints() []string {
	texts := []string{}
	for _, rule := range d.Rules {
		texts = append(texts, rule.Text)
	}
	return texts
}

func (d *Description) findClusters() {
	columns := make([]*arrowio.Column, len(d.Columns))
	for i, c := range d.Columns {
		columns[i] = c.Column.Column
	}
	d.Clusters = FindClusters(columns)
}

func (d *Description) findPatterns(incomplete []*Described) {
	counts, key := map[string]int{}, make([]byte, len(incomplete))
	for row := range d.Rows {
		for i, c := range incomplete {
			if key[i] = 'o'; math.IsNaN(c.Values()[row]) {
				key[i] = 'm'
			}
		}
		counts[string(key)]++
	}
	keys := slices.SortedFunc(maps.Keys(counts), func(a, b string) int { return cmp.Or(counts[b]-counts[a], strings.Compare(b, a)) })
	for _, key := range keys {
		pattern := Pattern{Rows: counts[key]}
		for i, c := range incomplete {
			if key[i] == 'm' {
				pattern.Missing = append(pattern.Missing, c.Name())
			}
		}
		d.Patterns = append(d.Patterns, pattern)
	}
	// The pattern is monotone if each set contains the next smaller.
	slices.SortFunc(keys, func(a, b string) int { return strings.Count(a, "m") - strings.Count(b, "m") })
	d.Monotone = true
	for k := 1; k < len(keys) && d.Monotone; k++ {
		for i := range incomplete {
			d.Monotone = d.Monotone && (keys[k-1][i] != 'm' || keys[k][i] == 'm')
		}
	}
}
