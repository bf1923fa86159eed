package holdout

import (
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/frame"
)

// clusterings lists the ways in which the plans' clusters may be meant: each column by itself, and
// numbered within the design and the others, as households often are.
func clusterings(table *arrowio.Table, r rules) ([]frame.Factor, error) {
	var all []frame.Factor
	for _, plan := range r.plans {
		design := slices.DeleteFunc([]string{plan.Design.Strata, plan.Design.PSU}, func(name string) bool { return name == "" })
		for i, name := range plan.Cluster {
			for _, columns := range [][]string{{name}, slices.Concat(design, plan.Cluster[:i+1]), slices.Concat(design, plan.Cluster)} {
				clusters, err := frame.Clusters(table, columns)
				if err != nil {
					return nil, err
				}
				if !slices.Contains(clusters.Codes, -1) { // Otherwise the imputation will say which row has none.
					all = append(all, clusters)
				}
			}
		}
	}
	slices.SortStableFunc(all, func(a, b frame.Factor) int { return len(a.Values) - len(b.Values) })
	return all, nil
}

// dealWhole deals whole clusters into folds if the variable is constant within them, since any row that
// was left would give it away. One row of each is then scored. It reports whether it did.
func (v *variable) dealWhole(clusterings []frame.Factor, seed uint64, folds int) bool {
	at := slices.IndexFunc(clusterings, func(clusters frame.Factor) bool { return clusters.Agreement(v.Values()).Constant() })
	if at < 0 {
		return false
	}
	clusters := clusterings[at]
	foldOf := deal(seed, v.Name(), len(clusters.Values), folds)
	seen := make([]bool, len(clusters.Values))
	v.fold = make([]int32, len(clusters.Codes))
	for row, cluster := range clusters.Codes {
		v.fold[row] = foldOf[cluster]
		v.eligible[row] = v.eligible[row] && !seen[cluster]
		seen[cluster] = seen[cluster] || v.eligible[row]
	}
	v.clusters = &clusters
	return true
}

// withClusters adds to some rows, in order, the others of their clusters if the variable is hidden by those.
func (v *variable) withClusters(rows []int) []int {
	if v.clusters == nil {
		return rows
	}
	hidden := make([]bool, len(v.clusters.Values))
	for _, row := range rows {
		hidden[v.clusters.Codes[row]] = true
	}
	var all []int
	for row, cluster := range v.clusters.Codes {
		if hidden[cluster] {
			all = append(all, row)
		}
	}
	return all
}
