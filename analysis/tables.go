package analysis

import (
	"context"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/base/parallel"
	"github.com/mi/mi/internal/kind"
	"github.com/mi/mi/internal/score"
)

// tables is what is analyzed. A plain table has a manifest with no kind.
type tables struct {
	manifest *release.Manifest
	open     func(ctx context.Context, number int) (*arrowio.Table, error) // from 1
}

// visitor is given a table, numbered from 0, which is closed when it returns.
type visitor func(worker, number int, table *arrowio.Table) error

// each visits the tables side by side. The first is open already.
func (s tables) each(ctx context.Context, first *arrowio.Table, options *Options, visit visitor) error {
	step := parallel.Counter(s.manifest.Tables(), options.Progress)
	return parallel.For(ctx, options.Threads, s.manifest.Tables(), func(worker, number int) (err error) {
		table := first
		if number > 0 {
			if table, err = s.open(ctx, number+1); err != nil {
				return err
			}
			defer table.Close()
		}
		defer step()
		return visit(worker, number, table)
	})
}

// imputedBehind returns the variable behind a column that has filled cells, or nil.
func imputedBehind(m *release.Manifest, column string) *release.Variable {
	flagged, _ := release.FlaggedBy(column)
	holdsClass := func(class release.Class) bool { return class.Column != "" && class.Column == column }
	for i := range m.Variables {
		v := &m.Variables[i]
		if v.Imputed == 0 {
			continue
		}
		// Between draws, which cells are filled varies too, if the universe does.
		if v.Name == column || slices.ContainsFunc(v.Classes, holdsClass) || v.Name == flagged && !kind.Of(m.Kind).Means {
			return v
		}
	}
	return nil
}

func anyImputed(m *release.Manifest, columns []string) bool {
	return slices.ContainsFunc(columns, func(column string) bool { return imputedBehind(m, column) != nil })
}

// mayVary reports whether any of the columns can differ between a release's tables.
func mayVary(m *release.Manifest, columns ...string) bool {
	return kind.Of(m.Kind).NewUnits || anyImputed(m, columns)
}

// imputedAncestors returns the imputed variables among the columns, and those that they were imputed from.
func imputedAncestors(m *release.Manifest, columns []string) []*release.Variable {
	var variables []*release.Variable
	for queue := slices.Clone(columns); len(queue) > 0; queue = queue[1:] {
		if v := imputedBehind(m, queue[0]); v != nil && !slices.Contains(variables, v) {
			variables = append(variables, v)
			queue = append(queue, score.Columns(v)...)
		}
	}
	return variables
}
