package target

import (
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/profile"
)

// settleDates decides which columns are not to be taken for dates.
//
// The linear defaults take none for one, unless the plan names it and could not use it otherwise.
// Under any defaults, an excluded column needs no order of day and month, and stays text.
func (s *Set) settleDates(requests []Request) {
	dated := s.Table
	if !s.Roles.Linear {
		s.Table = frame.Undated(dated, func(name string) bool {
			return slices.Contains(s.Roles.Exclude, name) && frame.HasAmbiguousDates(dated, name)
		})
		return
	}
	named := slices.Concat(s.Roles.By, s.Roles.Categorical, s.Roles.Design.Columns())
	var bounded []string
	for _, r := range requests {
		named = append(named, r.Name, r.Lower, r.Upper)
		named = append(named, formula.ColumnsIn(r.Predictors, r.Universe, r.Derive, r.Variance, r.Lower, r.Upper)...)
		if r.Lower+r.Upper != "" {
			bounded = append(bounded, r.Name)
		}
	}
	undated := frame.Undated(dated, func(string) bool { return true })
	s.Table = frame.Undated(dated, func(name string) bool {
		if !slices.Contains(named, name) || frame.HasAmbiguousDates(dated, name) {
			return true
		}
		column, err := dated.Column(name)
		if err != nil || !column.IsTime() { // An error will come again.
			return true
		}
		plain, err := undated.Column(name)
		if err != nil || plain.Type() == arrowio.Category && slices.Contains(bounded, name) {
			return false
		}
		return profile.Of(plain).Unusable() == profile.Usable
	})
}

// HasNoMean reports whether a column stores dates or times, whose type cannot hold a conditional mean.
func HasNoMean(column *arrowio.Column) bool {
	scale := frame.ScaleOf(column)
	return scale.IsTime() && !scale.IsPeriod()
}
