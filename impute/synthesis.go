package impute

import (
	"context"
	"math"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/rng"
)

// Synthesis is imputation of blank copies (Reiter and Raghunathan 2007, section 3). A first
// job fills any missing values. A second has the completed rows to fit to and, below
// them, the rows to synthesize. That pattern is monotone, so each variable is drawn
// from the earlier ones, and universes, bounds and derivations hold as they always do.
type synthesis struct {
	plan     Plan
	first    *job
	missing  bool     // whether the first job's tables differ
	replaced []string // in the table's order
	// What the kind does: lay out the second job of a nest, and make a table from its draws.
	lay   func(completed *arrowio.Table, nest int) (*layout, error)
	build func(l *layout, drawn *arrowio.Table) (*arrowio.Table, error)
	kept  []string // the frame's columns that a full release has
}

// layout is a nest's second job.
type layout struct {
	*job
	completed *arrowio.Table
	rows      []int32 // of the completed table, that the job's first rows are
	firstLog  release.Log
}

func synthesize(ctx context.Context, first *job) (*release.Release, error) {
	s := &synthesis{plan: first.plan, first: first}
	first.plan.Kind, first.plan.DefaultFamily, first.plan.Variables = release.Multiple, "", slices.Clone(s.plan.Variables)
	first.plan.ImputeRest = s.plan.ImputeRest || len(s.plan.Variables) == 0 || s.plan.kind() == release.Full
	for _, name := range s.plan.Replace {
		if !slices.ContainsFunc(first.plan.Variables, func(v Variable) bool { return v.Name == name }) {
			first.plan.Variables = append(first.plan.Variables, Variable{Name: name})
		}
	}
	if err := first.prepare(ctx); err != nil {
		return nil, err
	}
	s.missing = slices.ContainsFunc(first.targets, (*target).uncertain)
	manifest := first.manifest()
	manifest.Kind, manifest.Where = s.plan.Kind, s.plan.Where
	setUp := s.setUpPartial
	if s.plan.kind() == release.Full {
		setUp = s.setUpFull
	}
	if err := setUp(ctx, &manifest); err != nil {
		return nil, err
	}
	nests := nestCache[*layout]{make: s.layOut}
	example, err := nests.get(ctx, 1)
	if err != nil {
		return nil, err
	}
	s.describe(&manifest, example)
	return release.New(manifest, func(ctx context.Context, number int) (*arrowio.Table, release.Log, error) {
		nest, draw := (number-1)/manifest.R+1, (number-1)%manifest.R+1
		if s.plan.kind() == release.Partial && !s.missing {
			nest, draw = 1, number
		}
		l, err := nests.get(ctx, nest)
		if err != nil {
			return nil, release.Log{}, err
		}
		table, log, err := l.runChain(ctx, draw)
		if err == nil {
			table, err = s.build(l, table)
		}
		return table, s.logOf(l, log, &manifest, draw == 1), err
	})
}

func (s *synthesis) layOut(ctx context.Context, nest int) (*layout, error) {
	completed, log, err := s.first.runChain(ctx, nest)
	if err != nil {
		return nil, err
	}
	l, err := s.lay(completed, nest)
	if err != nil {
		return nil, err
	}
	l.completed, l.firstLog, l.threads, l.synthetic, l.repeated = completed, log, s.first.threads, true, nest > 1
	l.plan.Seed, l.plan.DefaultFamily, l.plan.Iterations, l.plan.By = rng.New(s.plan.Seed, rng.Synthesis, nest).Uint64(), s.plan.DefaultFamily, s.plan.Iterations, s.plan.By
	l.plan.Categorical = slices.DeleteFunc(slices.Concat(l.plan.Categorical, s.plan.Categorical), l.lacks)
	for _, name := range l.table.Names() {
		v, replaced := Variable{Name: name}, slices.Contains(s.replaced, name)
		if t := s.first.byName[name]; t != nil {
			v = t.Variable
		}
		// Those that only say where they apply are there as predictors.
		if v.Missing, v.Levels, v.Delta = nil, nil, 0; !replaced {
			v = Variable{Name: name, Universe: v.Universe, Derive: v.Derive}
		}
		if replaced || v.Universe+v.Derive != "" {
			l.plan.Variables = append(l.plan.Variables, v)
		}
	}
	return l, l.prepare(ctx)
}

// doubled returns some rows of the named columns, and below them the rows that another
// function gives each column: the blanks to fill, if it returns nil.
func doubled(table *arrowio.Table, names []string, rows []int32, blanks int, below func(*arrowio.Column) []float64) (*arrowio.Table, error) {
	var columns []*arrowio.Column
	for _, name := range names {
		column, err := table.Column(name)
		if err != nil {
			return nil, err
		}
		if column.Type() == arrowio.Other {
			continue
		}
		lower := below(column)
		if lower == nil {
			lower = slices.Repeat([]float64{math.NaN()}, blanks)
		}
		columns = append(columns, column.WithValues(append(frame.Gather(column.Values(), rows), lower...)))
	}
	return arrowio.NewTable(columns...)
}

// describe puts the replaced variables in the manifest, as the first nest has them.
func (s *synthesis) describe(m *release.Manifest, example *layout) {
	for _, t := range example.targets {
		if !slices.Contains(s.replaced, t.Name) {
			continue
		}
		v := t.record
		v.Synthesized, v.Imputed, v.Observed = true, len(t.open), 0
		if earlier := s.first.byName[t.Name]; earlier != nil {
			v.Missing, v.Delta = earlier.Missing, earlier.Delta
			countUnselected(&v, earlier, example.rows)
		}
		m.Variables = append(slices.DeleteFunc(m.Variables, func(other release.Variable) bool { return other.Name == t.Name }), v)
	}
	all := warnings(slices.DeleteFunc(m.Warnings, func(w release.Warning) bool { return w.Code == "nothing-imputed" }))
	for _, w := range example.warnings {
		all.add(w.Code, w.Variable, "%s", w.Message)
	}
	m.Warnings = all
}

// countUnselected adds the cells of the rows that were left as the first job had them.
func countUnselected(v *release.Variable, earlier *target, selected []int32) {
	for row, value := range earlier.column.Values() {
		if _, replaced := slices.BinarySearch(selected, int32(row)); replaced {
			continue
		}
		if _, filled := slices.BinarySearch(earlier.open, int32(row)); !math.IsNaN(value) {
			v.Observed++
		} else if filled {
			v.Imputed++
		}
	}
}

// logOf joins the two jobs' warnings, and keeps the first's traces once for each nest.
func (s *synthesis) logOf(l *layout, second release.Log, m *release.Manifest, traced bool) release.Log {
	log := release.Log{Warnings: slices.Concat(l.firstLog.Warnings, second.Warnings)}
	for _, v := range m.Variables {
		entry := release.VariableLog{Imputed: v.Imputed}
		if at := slices.Index(s.first.targets, s.first.byName[v.Name]); at >= 0 && traced {
			entry.Trace = l.firstLog.Variables[at].Trace
		}
		log.Variables = append(log.Variables, entry)
	}
	return log
}
