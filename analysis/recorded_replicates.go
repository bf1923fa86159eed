package analysis

import (
	"context"
	"errors"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/replicate"
)

// withoutUnfitReplicates is for a release that has no count of its replicates, and so was written without a
// check of them. Its analyst did not choose the pattern, so columns that cannot be replicate weights are left
// out with a warning. Any other fault is left for the analysis to find.
func withoutUnfitReplicates(
	ctx context.Context, first *arrowio.Table, design, given survey.Spec,
) (_ survey.Spec, w warnings) {
	if design.Replicates == "" || design.ReplicateCount > 0 || given.Replicates+given.Weights != "" {
		return design, nil
	}
	_, err := designOf(ctx, first, design)
	var unfit *replicate.Unfit
	if errors.As(err, &unfit) && len(unfit.Kept) > 1 {
		w.add("not-a-replicate", "of the release's replicates %q, %v; the other %d were used",
			design.Replicates, unfit, len(unfit.Kept))
		design.Replicates = replicate.List(unfit.Kept)
	}
	return design, w
}
