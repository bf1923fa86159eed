package analysis

import (
	"cmp"
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/stream"
)

// A function of totals is streamed in two passes. The first adds up every total that its
// linearization asks for. The second linearizes each chunk again, but is handed those
// sums, so its influence values are the whole table's.

// tape holds the totals in the order in which they are asked for.
type tape struct {
	totals  [][]float64
	playing bool
}

func (t *tape) next(own func() []float64) []float64 {
	if !t.playing {
		t.totals = append(t.totals, own())
		return slices.Clone(t.totals[len(t.totals)-1])
	}
	totals := slices.Clone(t.totals[0])
	t.totals = t.totals[1:]
	return totals
}

func (r *run) checkStreamable() error {
	if r.layout.Replicates+r.layout.FPC != "" || r.result.Rule == combine.RuleRobinsWang {
		return stream.Cannot("it has replicate weights, an fpc or the rule robins-wang")
	}
	if r.layout.PSU == "" && r.layout.LonelyPSU != "" || slices.ContainsFunc(r.layout.Columns(), r.isImputed) {
		return stream.Cannot("its design is imputed, or has --lonely-psu without --psu")
	}
	for _, q := range r.queries {
		for _, e := range q.estimands {
			if q.designEffects || slices.ContainsFunc(e.statistics, func(st *statistic) bool { return !st.call.Is(formula.Call, "mean", "total", "prop", "ratio") }) {
				return stream.Cannot("%s is not made of means, totals, proportions and ratios alone, or has a design effect", e.text)
			}
		}
	}
	return r.layout.Check()
}

// openStream finds witnesses of the classes, the domains and the levels in any imputation model.
func (r *run) openStream(ctx context.Context, table *arrowio.Table) (*stream.Reader, error) {
	names, modelled := slices.Concat(r.layout.Columns(), r.columns), []formula.Terms(nil)
	for _, v := range r.manifest.Variables {
		if r.meanFilled(v.Name) == nil || !slices.Contains(r.columns, v.Name) {
			continue
		}
		names = slices.Concat(names, modelColumns(v), []string{release.FlagColumn(v.Name)})
		for _, class := range v.Classes {
			names = append(names, class.Column)
		}
		if terms, err := formula.ParseTerms(v.Formula); err == nil {
			modelled = append(modelled, terms)
		}
	}
	if names = slices.DeleteFunc(names, func(name string) bool { return name == "" }); len(names) == 0 {
		names = table.Names()[:1]
	}
	reader, err := stream.New(ctx, table, names, r.options.Threads)
	for i := 0; i < len(modelled) && err == nil; i++ {
		err = reader.WitnessTerms(ctx, modelled[i], r.manifest.Categorical)
	}
	if err != nil {
		return nil, err
	}
	return reader, reader.Witness(ctx, r.groupings())
}

func (r *run) groupings() (groupings []stream.Grouping) {
	for _, q := range r.queries {
		if len(q.by) > 0 {
			groupings = append(groupings, func(table *arrowio.Table) ([]int32, error) {
				d, err := q.domainsIn(table)
				if err != nil {
					return nil, err
				}
				return d.of, nil
			})
		}
		for _, e := range q.estimands {
			for _, st := range e.statistics {
				if arg := st.args[0].Bare(); r.firstFilled(arg) == nil && (st.call.Word == "prop" || st.call.Word == "total" && arg.Kind == formula.Call) {
					groupings = append(groupings, classesOf(st))
				}
			}
		}
	}
	return groupings
}

func classesOf(st *statistic) stream.Grouping {
	return func(table *arrowio.Table) ([]int32, error) {
		v, err := frame.Eval(table, st.args[0])
		if err != nil || st.call.Word == "total" && v.Kind != frame.Categories {
			return nil, err
		}
		return frame.FactorOf(v.Values).Codes, nil
	}
}

func (r *run) sampleOf(ctx context.Context, c stream.Chunk, t *tape) (s *sample, err error) {
	s = &sample{ctx: ctx, run: r, table: c.Table, tape: t, ones: slices.Repeat([]float64{1}, c.Rows())}
	if s.weights, err = c.Weights(r.layout.Weights); err == nil {
		s.filling, err = r.newFilling(ctx, c.Table)
	}
	return s, err
}

func (r *run) recordTotals(ctx context.Context, reader *stream.Reader) (totals [][]float64, err error) {
	err = stream.Each(ctx, reader, func(c stream.Chunk) (*tape, error) {
		s, err := r.sampleOf(ctx, c, new(tape))
		if err == nil {
			_, err = eachEstimand(s, func(e *estimand) (answer, error) {
				_, err := e.linearize(s)
				return answer{}, err
			})
		}
		return s.tape, err
	}, func(t *tape) error {
		if totals == nil {
			totals = t.totals
			return nil
		}
		if !slices.EqualFunc(totals, t.totals, func(a, b []float64) bool { return len(a) == len(b) }) {
			return stream.Cannot("a column's type differs between row groups")
		}
		for i, own := range t.totals {
			floats.Add(totals[i], own)
		}
		return nil
	})
	return totals, err
}

// answerStreamed is answerAll for a table that is not held. The first sets the design's df.
func (r *run) answerStreamed(ctx context.Context, table *arrowio.Table, first bool) ([]answer, error) {
	reader, err := r.openStream(ctx, table)
	if err != nil {
		return nil, err
	}
	totals, err := r.recordTotals(ctx, reader)
	if err != nil {
		return nil, err
	}
	var tallies []*tally
	err = stream.Each(ctx, reader, func(c stream.Chunk) ([]*tally, error) {
		s, err := r.sampleOf(ctx, c, &tape{totals, true})
		if err != nil {
			return nil, err
		}
		u, err := s.unitsOf(c)
		if err != nil {
			return nil, err
		}
		return eachEstimand(s, func(e *estimand) (*tally, error) { return s.tally(e, u) })
	}, func(own []*tally) error {
		for i, t := range tallies {
			t.add(own[i])
		}
		if tallies == nil {
			tallies = own
		}
		return nil
	})
	answers := make([]answer, len(tallies))
	for i := 0; i < len(tallies) && err == nil; i++ {
		var df int
		if answers[i], df, err = r.finish(ctx, tallies[i], table.Source()); first {
			r.df = cmp.Or(r.layout.DF, df)
		}
	}
	return answers, err
}
