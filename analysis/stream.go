package analysis

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/condmean"
	"github.com/mi/mi/internal/estimator"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/score"
	"github.com/mi/mi/internal/stream"
	"github.com/mi/mi/internal/variance"
)

func checkStreamable(p *plan, m *release.Manifest) error {
	if p.design.Calibrated() {
		return stream.Cannot("it is calibrated")
	}
	if p.methods.WholeTable || p.design.FPC != "" {
		return stream.Cannot("it has replicate weights, an fpc or the rule robins-wang")
	}
	if p.design.PSU == "" && p.design.LonelyPSU != "" || anyImputed(m, p.design.Columns()) {
		return stream.Cannot("its design is imputed, or has %s without %s", fault.Option("lonely_psu"), fault.Option("psu"))
	}
	for _, q := range p.queries {
		for _, e := range q.estimands {
			if q.designEffects || e.Find(func(st *estimator.Statistic) bool { return !st.Streams }) != nil {
				return stream.Cannot("%s is not made of means, totals, proportions and ratios alone, "+
					"or has a design effect", e.Text)
			}
		}
	}
	return p.design.Check()
}

// answerStreamed reads each table a chunk at a time, in the two passes that [estimator.Totals] describes.
func answerStreamed(ctx context.Context, src tables, first *arrowio.Table, p *plan, options *Options) (findings, error) {
	found := findings{answers: make([][]answer, src.manifest.Tables())}
	found.codes = newCodeSearch(first, p.columns)
	err := src.each(ctx, first, options, func(_, number int, table *arrowio.Table) error {
		codes := found.codes
		if number > 0 {
			codes = new(codeSearch) // The first table has every observed value.
		}
		tallies, err := tallyTable(ctx, table, p, src.manifest, codes, options.Threads)
		if err != nil {
			return err
		}
		answers, df, err := finishTallies(ctx, tallies, table, p.design)
		found.answers[number] = answers
		if number == 0 {
			found.designDF = cmp.Or(p.design.DF, df)
		}
		return err
	})
	return found, err
}

// tally is an estimand's answer from the chunks so far, without its covariances.
type tally struct {
	answer   answer
	sums     *variance.Tally
	members  []variance.Members // by statistic
	divisors []variance.Members // of a two-way table
}

func (t *tally) add(other tally) {
	for d := range t.answer.domains {
		t.answer.domains[d].used += other.answer.domains[d].used
		for i, divisor := range other.answer.domains[d].divisors {
			t.answer.domains[d].divisors[i].used += divisor.used
		}
	}
	t.answer.binary = t.answer.binary && other.answer.binary
	t.answer.dropped += other.answer.dropped
	t.sums.Add(other.sums)
	for i, members := range t.members {
		members.Add(other.members[i])
	}
	for i, members := range t.divisors {
		members.Add(other.divisors[i])
	}
}

// tallyTable returns a tally for each estimand.
func tallyTable(
	ctx context.Context, table *arrowio.Table, p *plan, m *release.Manifest, codes *codeSearch, threads int,
) ([]tally, error) {
	reader, err := openStream(ctx, table, p, m.Categorical, threads)
	if err != nil {
		return nil, err
	}
	totals, err := sumTotals(ctx, reader, p, m, threads)
	if err != nil {
		return nil, err
	}
	var tallies []tally
	err = stream.Each(ctx, reader, func(c stream.Chunk) ([]tally, error) {
		s, err := chunkSample(ctx, c, p, m, threads)
		if err != nil {
			return nil, err
		}
		codes.add(c.Table)
		s.Totals = totals.Known()
		return tallyChunk(ctx, c, s, p.queries, &p.methods)
	}, func(own []tally) error {
		if tallies == nil {
			tallies = own
			return nil
		}
		for i := range tallies {
			tallies[i].add(own[i])
		}
		return nil
	})
	return tallies, err
}

// sumTotals is the first pass.
func sumTotals(
	ctx context.Context, reader *stream.Reader, p *plan, m *release.Manifest, threads int,
) (*estimator.Totals, error) {
	totals := new(estimator.Totals)
	discard := func(*query, *estimator.Estimand, *estimator.Linear) error { return nil }
	err := stream.Each(ctx, reader, func(c stream.Chunk) (*estimator.Totals, error) {
		s, err := chunkSample(ctx, c, p, m, threads)
		if err != nil {
			return nil, err
		}
		s.Totals = new(estimator.Totals)
		return s.Totals, eachLinearization(ctx, s, p.queries, nil, discard)
	}, func(own *estimator.Totals) error {
		if !totals.Add(own) {
			return stream.Cannot("a column's type differs between row groups")
		}
		return nil
	})
	return totals, err
}

// tallyChunk is the second pass, for one chunk.
func tallyChunk(
	ctx context.Context, c stream.Chunk, s *estimator.Sample, queries []*query, methods *variance.Plan,
) (tallies []tally, err error) {
	chunk, err := methods.OpenChunk(c, s)
	if err != nil {
		return nil, err
	}
	err = eachLinearization(ctx, s, queries, nil, func(_ *query, _ *estimator.Estimand, l *estimator.Linear) error {
		sums, err := chunk.Tally(ctx, l)
		t := tally{answer: newAnswer(s, l), sums: sums}
		for _, rows := range l.RowsByStatistic() {
			t.members = append(t.members, chunk.Members(rows))
		}
		for _, divisor := range l.Divisors {
			t.divisors = append(t.divisors, chunk.Members(divisor.Rows))
		}
		tallies = append(tallies, t)
		return err
	})
	return tallies, err
}

func chunkSample(
	ctx context.Context, c stream.Chunk, p *plan, m *release.Manifest, threads int,
) (*estimator.Sample, error) {
	weights, err := chunkWeights(c, p.design.Weights, p.queries)
	if err != nil {
		return nil, fault.Default(fault.InvalidDesign, err)
	}
	filling, err := readFilling(ctx, c.Table, p, m, condmean.Options{Chunk: true, Threads: threads})
	if err != nil {
		return nil, err
	}
	return &estimator.Sample{
		Table:     c.Table,
		Weights:   weights,
		Filling:   filling,
		Needs:     p.methods.Estimator,
		Workspace: &estimator.NewWorkspaces(1, c.Rows())[0],
		Threads:   threads,
	}, nil
}

// finishTallies also returns the design's degrees of freedom.
func finishTallies(
	ctx context.Context, tallies []tally, table *arrowio.Table, design survey.Spec,
) (answers []answer, df int, err error) {
	for _, t := range tallies {
		var covariances []variance.Covariance
		if covariances, df, err = t.sums.Covariances(ctx, design); err != nil {
			return nil, 0, fmt.Errorf("%s: %w", table.Source(), err)
		}
		if df < 1 {
			return nil, 0, errNoDF(table)
		}
		t.answer.setCovariances(covariances)
		var extents []variance.Extent
		for _, members := range t.members {
			extents = variance.Least(extents, members.Extents())
		}
		t.answer.setExtents(extents)
		for i, members := range t.divisors {
			t.answer.setDivisorExtents(i, members.Extents())
		}
		answers = append(answers, t.answer)
	}
	return answers, df, nil
}

// openStream returns a reader whose every chunk has every class, domain and level of an imputation model.
func openStream(
	ctx context.Context, table *arrowio.Table, p *plan, categorical []string, threads int,
) (*stream.Reader, error) {
	names := slices.Concat(p.design.Columns(), p.columns)
	for _, v := range p.means {
		names = slices.Concat(names, score.Columns(v), []string{release.FlagColumn(v.Name)})
		for _, class := range v.Classes {
			names = append(names, class.Column)
		}
	}
	names = slices.DeleteFunc(names, func(name string) bool { return name == "" })
	if len(names) == 0 {
		names = table.Names()[:1] // To count the rows by.
	}
	reader, err := stream.New(ctx, table, names, threads)
	if err != nil {
		return nil, err
	}
	for _, v := range p.means {
		if terms, err := formula.ParseTerms(v.Formula); err == nil {
			if err := reader.WitnessTerms(ctx, terms, categorical); err != nil {
				return nil, err
			}
		}
	}
	return reader, reader.Witness(ctx, groupings(p.queries, p.means))
}

// groupings lists the domains, and the classes that the reader does not already know as a column's categories.
func groupings(queries []*query, means condmean.Variables) (all []stream.Grouping) {
	for _, q := range queries {
		if len(q.by) > 0 {
			all = append(all, domainsOf(q))
		}
		for _, e := range q.estimands {
			for _, st := range e.Statistics {
				for _, arg := range st.Args {
					computed := st.Classes == estimator.EachValue ||
						st.Classes == estimator.EachCategory && arg.Bare().Kind == formula.Call
					if computed && means.FirstIn(arg) == nil {
						all = append(all, classesOf(st, arg))
					}
				}
			}
		}
	}
	return all
}

func domainsOf(q *query) stream.Grouping {
	return func(table *arrowio.Table) ([]int32, error) {
		domains, err := q.domainsIn(table)
		if err != nil {
			return nil, err
		}
		return domains.Rows().Of, nil
	}
}

func classesOf(st *estimator.Statistic, arg *formula.Expr) stream.Grouping {
	return func(table *arrowio.Table) ([]int32, error) {
		v, err := frame.Eval(table, arg)
		if err != nil || st.Classes == estimator.EachCategory && v.Kind != frame.Categories {
			return nil, err
		}
		return frame.FactorOf(v.Values).Codes, nil
	}
}
