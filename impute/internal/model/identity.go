package model

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/search"
)

// A near-identity, such as BMI = weight/height², does not hold in the pilot's draws, and they hide it
// from a search of all the rows. So it is looked for in the rows that observe the variable's partners.

// findTies returns those of a number's partners that all but determine it, given its other predictors.
func findTies(ctx context.Context, set *target.Set, completed *arrowio.Table, m *Model, partners []*target.Target,
	policy Policy,
) ([]*target.Target, error) {
	const enoughRows = 2000
	s, err := newStudy(ctx, set, completed, m, enoughRows, policy)
	if err != nil {
		return nil, err
	}
	clean, related, err := s.observing(partners)
	if err != nil || len(related) == 0 {
		return nil, err
	}
	own, err := newPredictor(set, clean.table, formula.Name(m.Name))
	if err != nil {
		return nil, err
	}
	others := slices.DeleteFunc(slices.Clone(clean.predictors), func(p *search.Predictor) bool { return slices.Contains(related, p) })
	var tied []*target.Target
	for i, association := range search.Associations(others, append(slices.Clip(related), own), len(clean.y))[len(related)] {
		if association.Partial >= tightPartial {
			tied = append(tied, set.Named(related[i].Column.Name()))
		}
	}
	return tied, nil
}

// observing returns the study of the rows that observe some targets, and their predictors in it. It
// takes the targets in turn, and passes over any that would leave too few rows.
func (s *study) observing(targets []*target.Target) (*study, []*search.Predictor, error) {
	const rowsPerColumn = 4
	enough := max(len(s.y)/3, rowsPerColumn*s.width)
	var kept []*target.Target
	rows := s.rows
	for _, t := range targets {
		if left := slices.DeleteFunc(slices.Clone(rows), t.IsUnknown); len(left) >= enough {
			kept, rows = append(kept, t), left
		}
	}
	clean, err := s.where(func(i int32) bool { return !target.AnyUnknown(kept, s.rows[i]) })
	if err != nil || !varies(clean.y) {
		return s, nil, err
	}
	return clean, slices.DeleteFunc(slices.Clone(clean.predictors), func(p *search.Predictor) bool {
		return !slices.Contains(kept, s.set.Named(p.Column.Name()))
	}), nil
}

// searchIdentity searches the rows that observe the tied variables, with their logs. It returns a
// nil trial unless that leaves next to nothing unexplained.
func (s *study) searchIdentity(tied []*target.Target) (*study, *trial, error) {
	const mostUnexplained = 0.01
	clean, logged, err := s.observing(tied)
	if err != nil || len(logged) == 0 {
		return s, nil, err
	}
	found := searchScales(clean.y, clean.predictors, clean.room, nil, logged...)
	if stat.Variance(found.fit.Residuals[0], nil) > mostUnexplained*stat.Variance(found.scores, nil) {
		return s, nil, nil
	}
	return clean, found, nil
}
