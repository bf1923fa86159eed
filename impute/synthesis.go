package impute

import (
	"context"
	"math"
	"slices"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/internal/model"
	"github.com/mi/mi/impute/internal/synthesis"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/impute/internal/warn"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/base/rng"
)

// synthesize takes two stages (Reiter and Raghunathan 2007, section 3). The first imputes any missing
// values. The second imputes blank copies of the completed rows, as package synthesis lays them out.
func synthesize(ctx context.Context, table *arrowio.Table, design *survey.Design, plan Plan, options Options) (*release.Release, error) {
	firstPlan := plan.forMissingValues()
	in := input{table: table, weights: design.Weights(), newUnits: plan.traits().NewUnits}
	first, err := prepare(ctx, in, firstPlan, options)
	if err != nil {
		return nil, err
	}
	manifest := first.manifest(firstPlan)
	manifest.Kind = plan.Kind
	method, err := newSynthesizer(first.set, design, plan, &manifest)
	if err != nil {
		return nil, err
	}
	var chosen []*model.Model // on the first nest, for all
	nests := nestCache[*syntheticNest]{make: func(ctx context.Context, nest int) (*syntheticNest, error) {
		return prepareNest(ctx, first, method, plan, nest, chosen, options.Threads)
	}}
	example, err := nests.get(ctx, 1)
	if err != nil {
		return nil, err
	}
	if !example.schedule.Chained { // The blocks and order of a chain are its own table's.
		chosen = example.schedule.Models()
	}
	describeSynthesis(&manifest, first.set, method.Replaced(), example)

	oneNest := plan.traits().ReplacesCells() && !first.set.Uncertain()
	return newRelease(manifest, func(ctx context.Context, number int) (*arrowio.Table, release.Log, error) {
		nest, draw := placeOf(number, manifest.R)
		if oneNest {
			nest, draw = 1, number
		}
		second, err := nests.get(ctx, nest)
		if err != nil {
			return nil, release.Log{}, err
		}
		drawn, log, err := second.impute(ctx, ownStreams(second.seed, draw), draw)
		if err != nil {
			return nil, release.Log{}, err
		}
		synthetic, err := method.Assemble(second.layout, drawn)
		return synthetic, joinLogs(manifest.Variables, first.records, second.firstLog, log, draw == 1), err
	})
}

// forMissingValues returns the plan of the first stage of synthesis.
func (p Plan) forMissingValues() Plan {
	first := p
	first.Kind = release.Multiple
	first.DefaultFamily = ""
	first.Analyses = nil
	first.ImputeRest = p.ImputeRest || len(p.Variables) == 0 || p.traits().NewUnits
	first.Variables = slices.Clone(p.Variables)
	for _, name := range p.Replace {
		if !first.names(name) {
			first.Variables = append(first.Variables, Variable{Name: name})
		}
	}
	return first
}

// newSynthesizer also puts in the manifest what the kind adds to it.
func newSynthesizer(set *target.Set, design *survey.Design, plan Plan, m *release.Manifest) (synthesis.Method, error) {
	if plan.traits().NewUnits {
		return synthesis.NewFull(set, design, synthesis.Units{Rows: plan.Rows, Frame: plan.SamplingFrame, Seed: plan.Seed}, m)
	}
	cells := synthesis.Cells{Replace: plan.Replace, Where: plan.Where, R: plan.R, DefaultR: defaultR}
	return synthesis.NewPartial(set, design.Weights(), cells, m)
}

// syntheticNest is a completed table, ready to be synthesized.
type syntheticNest struct {
	*imputer
	seed     uint64
	layout   synthesis.Layout
	firstLog release.Log
}

func prepareNest(ctx context.Context, first *imputer, method synthesis.Method, plan Plan, nest int,
	chosen []*model.Model, threads int,
) (*syntheticNest, error) {
	completed, firstLog, err := first.impute(ctx, ownStreams(plan.Seed, nest), nest)
	if err != nil {
		return nil, err
	}
	layout, err := method.LayOut(completed, nest)
	if err != nil {
		return nil, err
	}
	in := input{table: layout.Table, weights: layout.Weights, resample: layout.Resample, synthetic: true, like: chosen}
	in.copies = &target.Copies{First: len(layout.Rows), Of: first.set}
	second, err := prepare(ctx, in, plan.forCopies(layout, method.Replaced()), Options{Threads: threads})
	if err != nil {
		return nil, plan.explainConflict(err, completed, layout.Rows)
	}
	second.auditClusters = nest == 1
	seed := rng.New(plan.Seed, rng.Synthesis, nest).Uint64()
	return &syntheticNest{imputer: second, seed: seed, layout: layout, firstLog: firstLog}, nil
}

// forCopies returns the plan of the second stage of synthesis.
func (p Plan) forCopies(layout synthesis.Layout, replaced []string) Plan {
	second := Plan{
		Design:        layout.Design,
		Exclude:       layout.Exclude,
		Categorical:   present(layout.Table, p.Categorical),
		By:            p.By,
		Cluster:       p.Cluster,
		Time:          p.Time,
		Defaults:      p.Defaults,
		DefaultFamily: p.DefaultFamily,
		Iterations:    p.Iterations,
		Constraints:   p.Constraints,
	}
	for _, name := range layout.Table.Names() {
		v := Variable{Name: name}
		if at := slices.IndexFunc(p.Variables, func(v Variable) bool { return v.Name == name }); at >= 0 {
			v = p.Variables[at]
		}
		switch {
		case slices.Contains(replaced, name):
			v.Missing, v.Levels, v.Delta = nil, nil, 0 // The first stage has applied these.
			second.Variables = append(second.Variables, v)
		case v.Universe+v.Derive != "": // As a predictor, it must say where it applies.
			second.Variables = append(second.Variables, Variable{Name: name, Universe: v.Universe, Derive: v.Derive})
		}
	}
	return second
}

// describeSynthesis puts the replaced variables in the manifest, as the example nest has them.
func describeSynthesis(m *release.Manifest, first *target.Set, replaced []string, example *syntheticNest) {
	for _, v := range example.records {
		if !slices.Contains(replaced, v.Name) {
			continue
		}
		v.Synthesized = true
		v.Observed = 0
		if earlier := first.Named(v.Name); earlier != nil {
			v.Missing, v.Delta = earlier.Request.Missing, earlier.Request.Delta
			countUnselected(&v, earlier, example.layout.Rows)
		}
		m.Variables = slices.DeleteFunc(m.Variables, func(other release.Variable) bool { return other.Name == v.Name })
		m.Variables = append(m.Variables, v)
	}
	notes := warn.List(m.Warnings).Without("nothing-imputed")
	for _, w := range example.notes {
		notes.Add(w.Code, w.Variable, "%s", w.Message)
	}
	m.Warnings = notes
}

// countUnselected adds the cells of the rows that were left as the first stage had them.
func countUnselected(v *release.Variable, earlier *target.Target, selected []int32) {
	for row, value := range earlier.Column.Values() {
		if _, replaced := slices.BinarySearch(selected, int32(row)); replaced {
			continue
		}
		if _, copied := slices.BinarySearch(earlier.Copied(), int32(row)); copied {
			v.Imputed++
			v.Copied++
		} else if !math.IsNaN(value) {
			v.Observed++
		} else if _, filled := slices.BinarySearch(earlier.Open, int32(row)); filled {
			v.Imputed++
		}
	}
}

// joinLogs has the warnings of both stages and, once for each nest, the traces of the first.
func joinLogs(variables, firstVariables []release.Variable, first, second release.Log, traced bool) release.Log {
	log := release.Log{Warnings: slices.Concat(first.Warnings, second.Warnings)}
	for _, v := range variables {
		entry := release.VariableLog{Imputed: v.Imputed}
		at := slices.IndexFunc(firstVariables, func(other release.Variable) bool { return other.Name == v.Name })
		if at >= 0 && traced {
			entry.Trace = first.Variables[at].Trace
		}
		log.Variables = append(log.Variables, entry)
	}
	return log
}
