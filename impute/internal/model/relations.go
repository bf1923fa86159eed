package model

import (
	"cmp"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/search"
)

// relations says how closely the variables with default models go together.
type relations struct {
	models       []*Model
	associations [][]search.Association // of each with the earlier ones
}

// Shares of variance. Above the first two a chain is slow, and above the last it is all but stuck.
const (
	closeMarginal = 0.4
	closePartial  = 0.25
	tightPartial  = 0.6
)

func relationsOf(set *target.Set, completed *arrowio.Table, models []*Model) (r relations, err error) {
	// One that is bounded by a column must keep its place after that column.
	r.models = slices.DeleteFunc(slices.Clone(models), func(m *Model) bool {
		return !m.search || m.BoundColumns() != nil || m.readsOtherRows() || m.isAnalysed()
	})
	if len(r.models) < 2 {
		return relations{}, nil
	}
	var expressions []*formula.Expr
	for _, m := range r.models {
		expressions = append(expressions, formula.Name(m.Name))
	}
	for _, e := range r.models[0].mains {
		if len(set.UncertainAmong(e.Columns())) == 0 {
			expressions = append(expressions, e)
		}
	}
	rows := frame.Thinned(frame.Sequence(0, completed.Rows()), fewestSearchRows)
	table, err := frame.Subset(completed, slices.Compact(slices.Sorted(slices.Values(target.Reads(expressions...)))), rows)
	if err != nil {
		return r, err
	}
	predictors := make([]*search.Predictor, len(expressions))
	for i, e := range expressions {
		if predictors[i], err = newPredictor(set, table, e); err != nil {
			return r, err
		}
	}
	r.associations = search.Associations(predictors[len(r.models):], predictors[:len(r.models)], len(rows))
	return r, nil
}

func (r relations) between(a, b int) search.Association { return r.associations[max(a, b)][min(a, b)] }

// mayBeClose is true too of a pair whose association was not measured.
func (r relations) mayBeClose(first, second *Model) bool {
	a, b := slices.Index(r.models, first), slices.Index(r.models, second)
	return a < 0 || b < 0 || r.between(a, b).Partial >= tightPartial
}

// partners returns the few variables that tell most of one, given all the others.
func (r relations) partners(a int) []*target.Target {
	const most, leastPartial = 3, 0.1
	var nearest []int
	for b := range r.models {
		if b != a && r.between(a, b).Partial >= leastPartial {
			nearest = append(nearest, b)
		}
	}
	slices.SortStableFunc(nearest, func(x, y int) int { return cmp.Compare(r.between(a, y).Partial, r.between(a, x).Partial) })
	var partners []*target.Target
	for _, b := range nearest[:min(len(nearest), most)] {
		partners = append(partners, r.models[b].Target)
	}
	return partners
}

// link joins two variables that are close, and missing together.
type link struct {
	a, b     int
	strength float64 // above 1 if they are tight
}

// links returns them all, the strongest first.
func (r relations) links(policy Policy) []link {
	var links []link
	for a, first := range r.models {
		for b, second := range r.models[:a] {
			association := r.between(a, b)
			l := link{a, b, max(association.Marginal, association.Partial)}
			if slices.Contains(first.tied, second.Target) || slices.Contains(second.tied, first.Target) {
				l.strength = 3
			} else if association.Partial >= tightPartial {
				l.strength = 1 + association.Partial
			}
			isClose := l.strength > 1 || association.Marginal >= closeMarginal || association.Partial >= closePartial
			if isClose && policy.stageOf(first) == policy.stageOf(second) && missingTogether(first, second) {
				links = append(links, l)
			}
		}
	}
	slices.SortStableFunc(links, func(x, y link) int { return cmp.Compare(y.strength, x.strength) })
	return links
}

// missingTogether is false too if one is so much sparser that what ties them is mostly its own draws.
func missingTogether(a, b *Model) bool {
	const mostRatio = 4
	if mostRatio*min(len(a.Observed), len(b.Observed)) < max(len(a.Observed), len(b.Observed)) {
		return false
	}
	uses := slices.Contains(a.Terms.Columns(), b.Name) || slices.Contains(b.Terms.Columns(), a.Name)
	return uses && slices.ContainsFunc(a.Open, b.IsUnknown)
}

// blocks joins the tightest variables into cores, and those into blocks, by single linkage.
func (r relations) blocks(policy Policy) []block {
	links := r.links(policy)
	leaders := make([]int, len(r.models)) // each variable's group, named by its first member
	for i := range leaders {
		leaders[i] = i
	}
	join(leaders, slices.DeleteFunc(slices.Clone(links), func(l link) bool { return l.strength <= 1 }), mostInCore)
	cores := slices.Clone(leaders)
	join(leaders, links, mostInBlock)

	var blocks []block
	for leader := range leaders {
		var b block
		for core := range cores {
			var bits pattern
			for i, m := range r.models {
				if leaders[i] == leader && cores[i] == core {
					bits |= 1 << len(b.members)
					b.members = append(b.members, m)
				}
			}
			if bits != 0 {
				b.cores = append(b.cores, bits)
			}
		}
		if len(b.members) > 1 {
			blocks = append(blocks, b)
		}
	}
	return blocks
}

// join merges the groups at the ends of each link in turn, unless that would make one too large.
func join(leaders []int, links []link, most int) {
	for _, l := range links {
		kept, lost := min(leaders[l.a], leaders[l.b]), max(leaders[l.a], leaders[l.b])
		var members []int
		for i, leader := range leaders {
			if leader == kept || leader == lost {
				members = append(members, i)
			}
		}
		if len(members) > most {
			continue
		}
		for _, i := range members {
			leaders[i] = kept
		}
	}
}
