package impute

import (
	"context"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/internal/audit"
	"github.com/mi/mi/impute/internal/chain"
	"github.com/mi/mi/impute/internal/model"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/impute/internal/warn"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/base/rng"
	"github.com/mi/mi/internal/frame"
)

// imputer runs the chains of a prepared plan, and reports on each. It is safe for concurrent use.
type imputer struct {
	set      *target.Set
	schedule *chain.Schedule
	policy   model.Policy
	// records and ranges have an entry for each step of the schedule.
	records []release.Variable
	ranges  []*audit.Range
	// notes has the warnings that preparation gave.
	notes warn.List
	// auditClusters is false where clustering does no harm, or has been looked for already.
	auditClusters bool
}

func newImputer(set *target.Set, schedule *chain.Schedule, policy model.Policy, notes warn.List) *imputer {
	im := &imputer{set: set, schedule: schedule, policy: policy, notes: notes, auditClusters: !policy.Kind.AtFitted}
	for _, step := range schedule.Steps {
		record := step.Record()
		record.Formula = set.AsWritten(record.Formula)
		record.SetFits(step.Describe(step.Summaries(), policy.Kind.NeedsLikelihood()))
		im.records = append(im.records, record)
		im.ranges = append(im.ranges, audit.NewRange(step.Model))
	}
	return im
}

// manifest returns all of it that is known before any table is made.
func (im *imputer) manifest(plan Plan) release.Manifest {
	plan.Design = withClustersAsPSUs(plan.Design, im.set.Levels)
	m := newManifest(plan, im.set.Table.Rows(), im.schedule.Sweeps, im.records, im.notes)
	m.Compatible = im.policy.Joint.Honoured()
	return m
}

func newManifest(plan Plan, rows, sweeps int, records []release.Variable, notes warn.List) release.Manifest {
	m := plan.manifest(rows)
	if !plan.traits().Means {
		m.Iterations = sweeps
	}
	notes = slices.Clone(notes)
	if m.M == 1 && !plan.traits().NeedsLikelihood() {
		notes.Add("single-imputation", "",
			"one imputation cannot show the uncertainty due to missing data; use m of at least 2, or --kind mean")
	}
	m.Variables, m.Warnings = slices.Clone(records), notes
	return m
}

// ownStreams gives each imputation its own random stream, so that it is the same whichever
// others are made, and in whatever order.
func ownStreams(seed uint64, number int) chain.Streams {
	return chain.Streams{Values: rng.New(seed, rng.Imputation, number)}
}

// run returns a chain that has been run to its end.
func (im *imputer) run(ctx context.Context, random chain.Streams) (*chain.Chain, error) {
	c, err := im.schedule.NewChain(random)
	if err != nil {
		return nil, err
	}
	return c, c.Run(ctx)
}

// impute makes the table with the given number.
func (im *imputer) impute(ctx context.Context, random chain.Streams, number int) (*arrowio.Table, release.Log, error) {
	c, err := im.run(ctx, random)
	if err != nil {
		return nil, release.Log{}, err
	}
	return im.finish(ctx, c, number)
}

// inTable returns a variable's model with the fits that filled a table.
func (im *imputer) inTable(completed *arrowio.Table, s chain.State) audit.Imputation {
	summaries := s.Refits
	if s.Shared {
		summaries = s.Summaries()
	}
	return audit.Imputation{Model: s.Model, Set: im.set, Completed: completed, Summaries: summaries}
}

// finish returns a chain's table and its log. The fits of the first table stand for all in the manifest.
func (im *imputer) finish(ctx context.Context, c *chain.Chain, number int) (table *arrowio.Table, log release.Log, err error) {
	if err := im.set.VerifyConstraints(c.Table); err != nil {
		return nil, log, err
	}
	table = c.Table
	if im.set.Large { // So that the working copy is gone before the table is encoded.
		if table, err = c.Snapshot().Table(); err != nil {
			return nil, log, err
		}
	}
	if working := im.set.WorkingColumns(); working != nil {
		table = table.Without(working...)
	}
	var notes warn.List
	for i, s := range c.States {
		cells := c.Of(s.Target)
		entry := release.VariableLog{Imputed: s.FilledCells(), Trace: s.Trace}
		if s.Floating || s.Derive != nil { // Which cells were filled depends on the imputation.
			flag, count := s.Flag(cells.Values)
			entry.Imputed = count
			if table, err = frame.WithDeferred(table, flag); err != nil {
				return nil, log, err
			}
		}
		audit.Fits(s.Model, s.Refits, im.policy.Synthetic, &notes)
		audit.Constrained(s.Model, cells, s.VariantFits(), im.policy.Synthetic, &notes)
		current := im.inTable(c.Table, s)
		if number == 1 {
			audit.Misfit(ctx, current, im.policy, &notes)
			entry.Fits = s.Describe(s.Refits, im.policy.Kind.NeedsLikelihood())
			if im.auditClusters {
				audit.Clusters(ctx, im.set, c.Table, s.Model, im.policy, &notes)
			}
		}
		im.ranges[i].Check(ctx, current, cells, number, &notes)
		if err := audit.Rules(c.Table, s.Target, &notes); err != nil {
			return nil, log, err
		}
		log.Variables = append(log.Variables, entry)
	}
	if number == 1 && !im.policy.Synthetic && !im.policy.Kind.NeedsLikelihood() && !im.policy.Kind.Validated {
		if err := audit.UndeclaredConstraints(im.set, c.Table, &notes); err != nil {
			return nil, log, err
		}
	}
	log.Warnings = notes
	return table, log, ctx.Err()
}
