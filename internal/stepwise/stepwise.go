// Package stepwise chooses predictors by forward selection in least squares.
package stepwise

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/models"
)

// Candidate is a set of terms that enter together.
type Candidate struct {
	Terms  []models.Term
	Forced bool // taken first, if there is room
}

// Width returns the number of columns.
func (c Candidate) Width() int {
	width := 0
	for _, term := range c.Terms {
		width += len(term.Names)
	}
	return width
}

// batchColumns bounds the cross-products: candidates come in batches, and each
// batch competes with the winners so far.
const batchColumns = 300

// Select chooses candidates that predict the response's columns, in the given rows
// of terms of the given length. With an intercept they have at most capacity columns.
func Select(ctx context.Context, length int, rows []int32, response models.Term, candidates []Candidate, capacity, threads int) ([]bool, error) {
	total := 0
	for _, c := range candidates {
		total += c.Width()
	}
	// The more columns there are to each row, the more of them fit by chance. This
	// is the risk inflation criterion of Foster and George (1994) once they outnumber the rows.
	penalty := 2 * math.Log(float64(len(candidates))) * min(1, float64(total)/float64(len(rows)))
	var contenders []int
	for next := 0; next < len(candidates); {
		for width := 0; next < len(candidates) && width < batchColumns; next++ {
			if candidates[next].Width() < capacity {
				contenders, width = append(contenders, next), width+candidates[next].Width()
			}
		}
		s, err := newSearch(ctx, length, rows, response, candidates, contenders, threads)
		if err != nil {
			return nil, err
		}
		contenders = s.run(capacity, penalty)
	}
	chosen := make([]bool, len(candidates))
	for _, i := range contenders {
		chosen[i] = true
	}
	return chosen, nil
}

// search holds the cross-products of what the chosen columns leave unexplained.
type search struct {
	products  [][]float64
	original  []float64 // their diagonal at the start
	entrants  []entrant
	responses []int
	df        int
}

type entrant struct {
	candidate int
	forced    bool
	columns   []int
}

func newSearch(ctx context.Context, length int, rows []int32, response models.Term, candidates []Candidate, contenders []int, threads int) (*search, error) {
	s, terms, next := &search{df: len(rows)}, []models.Term{models.Intercept(), response}, 1
	take := func(n int) (columns []int) {
		for ; len(columns) < n; next++ {
			columns = append(columns, next)
		}
		return columns
	}
	s.responses = take(len(response.Names))
	for _, i := range contenders {
		terms = append(terms, candidates[i].Terms...)
		s.entrants = append(s.entrants, entrant{i, candidates[i].Forced, take(candidates[i].Width())})
	}
	x, err := models.NewMatrix(length, terms...)
	if err == nil {
		x, err = x.Select(rows)
	}
	if err == nil {
		s.products, err = x.CrossProducts(ctx, models.Options{Threads: threads})
	}
	for j, row := range s.products {
		s.original = append(s.original, row[j])
	}
	return s, err
}

// eliminate regresses every column on column k, unless that has nothing left.
func eliminate(products [][]float64, k int, original float64) bool {
	if !(products[k][k] > 1e-9*original) {
		return false
	}
	pivot := slices.Clone(products[k])
	for _, row := range products {
		floats.AddScaled(row, -row[k]/pivot[k], pivot)
	}
	return true
}

func (s *search) run(capacity int, penalty float64) (winners []int) {
	for columns := []int{0}; columns != nil; {
		for _, k := range columns {
			if capacity--; eliminate(s.products, k, s.original[k]) {
				s.df--
			}
		}
		best, bestScore := -1, 0.0
		for i, e := range s.entrants {
			if len(e.columns) <= capacity {
				if score := s.score(e, penalty); score > bestScore {
					best, bestScore = i, score
				}
			}
		}
		if columns = nil; best >= 0 {
			columns, winners = append([]int{}, s.entrants[best].columns...), append(winners, s.entrants[best].candidate)
			s.entrants = slices.Delete(s.entrants, best, best+1)
		}
	}
	return winners
}

// score is an entrant's χ², beyond what chance would give, for each column.
func (s *search) score(e entrant, penalty float64) float64 {
	if e.forced {
		return math.Inf(1)
	}
	columns := slices.Concat(e.columns, s.responses)
	trial := make([][]float64, len(columns))
	for i, row := range columns {
		for _, column := range columns {
			trial[i] = append(trial[i], s.products[row][column])
		}
	}
	rank := 0
	for k, column := range e.columns {
		if eliminate(trial, k, s.original[column]) {
			rank++
		}
	}
	var chiSquare, df float64
	for i, column := range s.responses {
		if before, k := s.products[column][column], len(e.columns)+i; before > 1e-9*s.original[column] {
			chiSquare -= float64(s.df) * math.Log(max(trial[k][k]/before, 1e-12))
			df += float64(rank)
		}
	}
	return (chiSquare - df - penalty - math.Sqrt(2*max(df-1, 0)*penalty)) / float64(max(len(e.columns), 1))
}
