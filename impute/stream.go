package impute

import (
	"context"
	"reflect"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/internal/streamed"
	"github.com/mi/mi/impute/internal/warn"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/stream"
)

// runStreamed returns a release whose tables are made a chunk at a time, or stream.ErrCannot.
func runStreamed(ctx context.Context, table *arrowio.Table, plan Plan, threads int) (*release.Release, error) {
	if err := plan.checkStreamable(); err != nil {
		return nil, err
	}
	var notes warn.List
	im, err := streamed.New(ctx, table, plan.roles(), plan.selection().Requests, plan.policy(), threads, &notes)
	if err != nil {
		return nil, err
	}
	_, records, err := im.Fill(ctx, plan.Seed, 1, 0)
	if err != nil {
		return nil, err
	}
	manifest := newManifest(plan, table.Rows(), 1, records, notes)
	return newRelease(manifest, func(ctx context.Context, number int) (*arrowio.Table, release.Log, error) {
		filled, err := arrowio.FromChunks(table.Rows(), table.Chunks(), func(i int) (*arrowio.Table, error) {
			chunk, _, err := im.Fill(ctx, plan.Seed, number, i)
			return chunk, coded(err)
		})
		return filled, release.Log{}, err
	})
}

func (p Plan) checkStreamable() error {
	switch traits := p.traits(); {
	case traits.CanNest() || traits.Synthetic:
		return stream.Cannot("a %s release needs every row at once", traits.Name)
	case len(p.Constraints) > 0:
		return stream.Cannot("it has constraints")
	case p.Design.Calibrated():
		return stream.Cannot("it is calibrated")
	case p.hasClusters():
		return stream.Cannot("it has clusters or random effects")
	case len(p.Compatible) > 0:
		return stream.Cannot("it has an analysis model to agree with")
	case len(p.Variables) == 0 || p.ImputeRest:
		return stream.Cannot("each variable needs a written model")
	case len(p.By) > 0 || p.Bootstrap > 0 || p.DefaultFamily != "" || p.Design.Replicates+p.Design.FPC != "":
		return stream.Cannot("it has groups, a bootstrap, trees, replicate weights or an fpc")
	}
	for _, v := range p.Variables {
		if v.Predictors == "" || !reflect.DeepEqual(v, Variable{Name: v.Name, Family: v.Family, Predictors: v.Predictors}) {
			return stream.Cannot("%q must have written predictors, and no setting but its family", v.Name)
		}
	}
	return nil
}
