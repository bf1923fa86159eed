package sampler

import (
	"context"
	"slices"

	"github.com/mi/mi/models"
)

const (
	smallestLeaf = 5
	// A split must remove this share of the root's impurity. Imputation wants deep trees.
	leastImprovement = 1e-4
	mostBins         = 256
	binSample        = 2048
)

// node is a branch, which holds the donors at positions [from, to).
type node struct {
	from, to int
	parent   *node
}

// grower grows only the branches that some recipient falls in. Donors and
// recipients are numbered together, the donors first.
type grower struct {
	features           []feature
	y                  []float64 // by donor: its value less the first donor's, or its class
	classes            int       // 0 for a regression tree
	donors, recipients []int32
	leaves             []*node // by recipient
	leastGain          float64

	// Scratch for the search of one node.
	bins             []bin
	used, sorted     []int32
	scores           []float64
	inNode, onLeft   []float64 // by class
	squaresInNode    float64
	scoreSum, spread float64
}

type feature struct {
	bins    []int32 // by donor, then recipient
	count   int
	ordered bool
}

type bin struct {
	rows, next int32
	sum        float64
}

func newGrower(t *tree, terms []models.Term, rows []int32) *grower {
	g := &grower{y: make([]float64, len(t.Rows)), leaves: make([]*node, len(rows)), sorted: make([]int32, len(t.Rows)), scores: make([]float64, len(t.Rows))}
	all := slices.Concat(t.Rows, rows)
	numbers := make([]int32, len(all))
	for i := range numbers {
		numbers[i] = int32(i)
	}
	g.donors, g.recipients = numbers[:len(t.Rows)], numbers[len(t.Rows):]
	most := 0
	for _, term := range terms {
		g.features = append(g.features, newFeature(term, all, len(t.Rows)))
		most = max(most, g.features[len(g.features)-1].count)
	}
	g.bins = make([]bin, most)

	var values []float64
	if t.spec.Categorical {
		values = distinct(t.Data)
		g.classes, g.inNode, g.onLeft = len(values), make([]float64, len(values)), make([]float64, len(values))
	}
	for i, row := range t.Rows {
		if g.y[i] = t.Y[row] - t.Y[t.Rows[0]]; t.spec.Categorical {
			class, _ := slices.BinarySearch(values, t.Y[row])
			g.y[i] = float64(class)
		}
	}
	g.leastGain = leastImprovement * g.survey(g.donors)
	return g
}

// newFeature keeps a factor's levels, and cuts a number at quantiles of the donors.
func newFeature(term models.Term, rows []int32, donors int) feature {
	f := feature{bins: make([]int32, len(rows)), count: len(term.Names) + 1, ordered: term.Codes == nil}
	if !f.ordered {
		for i, row := range rows {
			f.bins[i] = term.Codes[row] + 1
		}
		return f
	}
	var sample, cuts []float64
	for i := 0; i < donors; i += donors/binSample + 1 {
		sample = append(sample, term.Values[rows[i]])
	}
	slices.Sort(sample)
	stride := len(sample)/mostBins + 1
	for i, last := 1, -stride; i < len(sample); i++ {
		if sample[i] != sample[i-1] && i-last >= stride {
			cuts, last = append(cuts, sample[i-1]/2+sample[i]/2), i
		}
	}
	for i, row := range rows {
		at, _ := slices.BinarySearch(cuts, term.Values[row])
		f.bins[i] = int32(at)
	}
	f.count = len(cuts) + 1
	return f
}

// split sends the listed bins of a feature to the left.
type split struct {
	feature *feature
	gain    float64
	bins    []int32 // those that the node's donors have, in order
	left    int     // how many of them
	larger  bool    // whether the left has more donors
}

func (g *grower) grow(ctx context.Context, n *node, recipients []int32) error {
	if err := ctx.Err(); err != nil || len(recipients) == 0 {
		return err
	}
	donors, best := g.donors[n.from:n.to], split{gain: g.leastGain}
	if len(donors) >= 2*smallestLeaf && g.survey(donors) > g.leastGain {
		for i := range g.features {
			g.search(&g.features[i], donors, &best)
		}
	}
	if best.feature == nil {
		for _, recipient := range recipients {
			g.leaves[int(recipient)-len(g.donors)] = n
		}
		return nil
	}
	goesLeft := best.rule()
	middle, sent := n.from+partition(donors, goesLeft), partition(recipients, goesLeft)
	if err := g.grow(ctx, &node{n.from, middle, n}, recipients[:sent]); err != nil {
		return err
	}
	return g.grow(ctx, &node{middle, n.to, n}, recipients[sent:])
}

// rule sends a level that no donor here has with the majority.
func (s split) rule() func(row int32) bool {
	if s.feature.ordered {
		middle := (s.bins[s.left-1] + s.bins[s.left]) / 2
		return func(row int32) bool { return s.feature.bins[row] <= middle }
	}
	left := slices.Repeat([]bool{s.larger}, s.feature.count)
	for i, b := range s.bins {
		left[b] = i < s.left
	}
	return func(row int32) bool { return left[s.feature.bins[row]] }
}

func partition(rows []int32, goesLeft func(int32) bool) int {
	left := 0
	for i, row := range rows {
		if goesLeft(row) {
			rows[i], rows[left] = rows[left], row
			left++
		}
	}
	return left
}
