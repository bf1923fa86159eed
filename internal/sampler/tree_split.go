package sampler

import (
	"cmp"
	"slices"
)

// survey prepares the search of a node and returns its impurity: the sum of
// squares, or the Gini index times the size. A donor's score, which orders the
// levels of a factor, is its value or whether it is in the commonest class.
func (g *grower) survey(donors []int32) (impurity float64) {
	size, commonest := float64(len(donors)), 0.0
	if g.classes > 0 {
		clear(g.inNode)
		g.squaresInNode = 0
		for _, donor := range donors {
			class := int(g.y[donor])
			g.squaresInNode += 2*g.inNode[class] + 1
			if g.inNode[class]++; g.inNode[class] > g.inNode[int(commonest)] {
				commonest = g.y[donor]
			}
		}
	}
	squares := 0.0
	g.scoreSum = 0
	for _, donor := range donors {
		score := g.y[donor]
		if g.classes > 0 {
			score = indicator(score == commonest)
		}
		g.scores[donor], g.scoreSum, squares = score, g.scoreSum+score, squares+score*score
	}
	if g.spread = (squares - g.scoreSum*g.scoreSum/size) / size; g.classes > 0 {
		return size - g.squaresInNode/size
	}
	return g.spread * size
}

// search updates best with the feature's best split.
func (g *grower) search(f *feature, donors []int32, best *split) {
	g.used = g.used[:0]
	for _, donor := range donors {
		b := &g.bins[f.bins[donor]]
		if b.rows++; b.rows == 1 {
			g.used = append(g.used, f.bins[donor])
		}
		b.sum += g.scores[donor]
	}
	// Free to order its levels, a factor gains about this much from noise alone.
	handicap := 0.0
	if f.ordered {
		slices.Sort(g.used)
	} else {
		handicap = float64(len(g.used)-2) * g.spread
		slices.SortFunc(g.used, func(a, b int32) int {
			return cmp.Or(cmp.Compare(g.bins[a].sum*float64(g.bins[b].rows), g.bins[b].sum*float64(g.bins[a].rows)), cmp.Compare(a, b))
		})
	}
	gainAfter := g.regressionGains(len(donors))
	if g.classes > 0 {
		gainAfter = g.giniGains(f, donors)
	}
	left := 0
	for i, number := range g.used[:len(g.used)-1] {
		left += int(g.bins[number].rows)
		gain := gainAfter(g.bins[number], float64(left)) - handicap
		if gain > best.gain && left >= smallestLeaf && len(donors)-left >= smallestLeaf {
			if best.feature != f {
				best.feature, best.bins = f, append(best.bins[:0], g.used...)
			}
			best.gain, best.left, best.larger = gain, i+1, 2*left >= len(donors)
		}
	}
	for _, number := range g.used {
		g.bins[number] = bin{}
	}
}

// regressionGains returns a function that moves each bin in turn to the left,
// and gives the fall in impurity.
func (g *grower) regressionGains(donors int) func(b bin, left float64) float64 {
	size, sum := float64(donors), 0.0
	return func(b bin, left float64) float64 {
		sum += b.sum
		excess := sum - g.scoreSum*left/size
		return excess * excess * size / (left * (size - left))
	}
}

func (g *grower) giniGains(f *feature, donors []int32) func(b bin, left float64) float64 {
	var start int32
	for _, number := range g.used {
		g.bins[number].next, start = start, start+g.bins[number].rows
	}
	for _, donor := range donors {
		b := &g.bins[f.bins[donor]]
		g.sorted[b.next] = donor
		b.next++
		g.onLeft[int(g.y[donor])] = 0
	}
	size, leftSquares, rightSquares := float64(len(donors)), 0.0, g.squaresInNode
	return func(b bin, left float64) float64 {
		for _, donor := range g.sorted[b.next-b.rows : b.next] {
			class := int(g.y[donor])
			leftSquares += 2*g.onLeft[class] + 1
			rightSquares -= 2*(g.inNode[class]-g.onLeft[class]) - 1
			g.onLeft[class]++
		}
		return leftSquares/left + rightSquares/(size-left) - g.squaresInNode/size
	}
}
