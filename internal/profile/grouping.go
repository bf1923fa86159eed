package profile

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/frame"
)

const (
	groupedRows  = 6000 // about as many as are read of a large file
	fewestGroups = 20
)

// grouping is some whole groups of the rows that share a column's value. The groups are neighbours in its order.
type grouping struct {
	frame.Factor // of those rows
	column       *arrowio.Column
	rows         []int32
	named        bool
}

var clusterName = lazy(`(?i)^(.*[_. ])?(id_?)?(hh|hhld|h|house(hold)?|dwelling|fam(ily)?|couple|` +
	`person|indiv(idual)?|subj|subject|respondent|participant|patient|pupil|student|child|mother|` +
	`sch(ool)?|class(room)?|clinic|hospital|firm|village|cluster)` +
	`[_. ]?(id|no|nr|num(ber)?|code|key)?$|^(pidp|hidp|serialno|hhx)$`)

// countName matches those of clusterName that count something, such as n_child.
var countName = lazy(`(?i)^(n|no|nr|num|number|age|years?|yrs|size|inc(ome)?)[_. ]|^h$`)

// NamedAsIdentifier reports whether a column's name suggests that it identifies units or groups of them.
func NamedAsIdentifier(name string) bool {
	return identifierName.matches(name) || clusterName.matches(name) && !countName.matches(name)
}

func newGrouping(column *arrowio.Column, rows []int32) *grouping {
	return &grouping{frame.FactorOf(frame.Gather(column.Values(), rows)), column, rows, NamedAsIdentifier(column.Name())}
}

// groupingBy returns nil unless a column's own values could be those of an identifier of small groups.
func groupingBy(column *arrowio.Column) *grouping {
	if column.IsTime() || column.Ordered() || column.Type() == arrowio.Boolean || column.Len() < 2*fewestGroups {
		return nil
	}
	sample := sampleOfCodes(column.Values())
	if len(slices.Compact(slices.Clone(sample))) < fewestGroups || namedAsWeight(column.Name()) {
		return nil
	}
	g := newGrouping(column, middleRows(column.Values(), sample))
	if g.hasManySmallGroups() && (g.named || g.looksLikeLabels(sample)) {
		return g
	}
	return nil
}

func namedAsWeight(name string) bool {
	matches := func(known convention) bool { return known.name != nil && known.name.matches(name) }
	return vagueWeight.matches(name) || slices.ContainsFunc(weightConventions, matches)
}

// sampleOfCodes returns some of the values, sorted, or nil if any is a fraction or over a tenth are missing.
// The rows are taken at random, since a stride could fall in step with a panel's waves.
func sampleOfCodes(values []float64) (sample []float64) {
	const mostSampled = 2000
	r := rand.New(rand.NewPCG(1, 1))
	size := min(len(values), mostSampled)
	for row := range size {
		if size < len(values) {
			row = r.IntN(len(values))
		}
		if value := values[row]; value == math.Trunc(value) {
			sample = append(sample, value)
		} else if !math.IsNaN(value) {
			return nil
		}
	}
	if 10*len(sample) < 9*size {
		return nil
	}
	slices.Sort(sample)
	return sample
}

// middleRows returns the rows whose values lie in a range about the median, which holds whole groups in any order of rows.
func middleRows(values, sample []float64) (rows []int32) {
	center, radius := 0.0, math.Inf(1)
	if len(values) > groupedRows {
		middle, reach := len(sample)/2, max(len(sample)*groupedRows/len(values)/2, 1)
		low, high := sample[middle-reach], sample[middle+reach]
		center, radius = (low+high)/2, (high-low)/2
	}
	for row, value := range values {
		if math.Abs(value-center) <= radius { // One branch, and seldom taken.
			rows = append(rows, int32(row))
		}
	}
	return rows
}

func (g *grouping) meanSize() float64 { return float64(len(g.rows)) / float64(len(g.Values)) }

// hasManySmallGroups asks more of a column with no telling name, which may be a classification such as occupation.
// Those have a few classes that are far larger than the rest.
func (g *grouping) hasManySmallGroups() bool {
	repeats := len(g.rows) - len(g.Values)
	if len(g.Values) < fewestGroups || repeats < max(fewestGroups/2, len(g.rows)/20) {
		return false
	}
	sizeOfOwnGroup := 1 + 2*tiedPairs(g.Factor)/float64(len(g.rows)) // averaged over the rows
	if g.named {
		return sizeOfOwnGroup <= 250
	}
	return sizeOfOwnGroup <= min(50, 2*g.meanSize())
}

// looksLikeLabels tells an identifier from a trait that a household's members share, such as its income.
// It is text with digits in it; or numbers that are in order, or nearly consecutive, or long and of one length.
func (g *grouping) looksLikeLabels(sample []float64) bool {
	if g.column.Type() == arrowio.Category {
		return !slices.ContainsFunc(g.Values, func(code float64) bool {
			return !strings.ContainsAny(g.column.Label(code), "0123456789")
		})
	}
	n := len(sample)
	least, greatest := sample[0], sample[n-1]
	if least < 0 {
		return false
	}
	groups := float64(g.column.Len()) / g.meanSize()
	evenlySpread := sample[3*n/4]-sample[n/4] >= 0.35*(greatest-least)
	consecutive := evenlySpread && groups >= 0.75*(greatest-least)
	oneLength := greatest >= 1e6 && math.Floor(math.Log10(sample[n/8])) == math.Floor(math.Log10(greatest))
	return consecutive || oneLength || slices.IsSorted(g.column.Values())
}

func pairsOf(n int) float64 { return float64(n) * float64(n-1) / 2 }

// tiedPairs counts the pairs of rows that have the same value. None may be missing.
func tiedPairs(f frame.Factor) (pairs float64) {
	earlier := make([]float64, len(f.Values))
	for _, code := range f.Codes {
		pairs += earlier[code]
		earlier[code]++
	}
	return pairs
}
