package model

import (
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/sampler"
	"github.com/mi/mi/models"
)

// Describe returns the manifest's account of each group's fit. Γ is large, and is left out
// unless it is asked for.
func (m *Model) Describe(summaries []sampler.Summary, withCovariance bool) []release.Fitted {
	recorded := func(fit *models.Model) *models.Model {
		if fit == nil || withCovariance {
			return fit
		}
		brief := *fit
		brief.Root = nil
		return &brief
	}
	fits := make([]release.Fitted, len(summaries))
	for k, s := range summaries {
		fits[k] = release.Fitted{
			Group:     m.Groups[k].Label,
			Classes:   m.describeClasses(s.Classes),
			Fit:       recorded(s.Model),
			Amount:    recorded(s.Amount),
			Spread:    recorded(s.Spread),
			Transform: string(s.Transform),
			Scale:     s.Scale,
			Donors:    s.Donors,
			Effects:   m.describeEffects(s),
		}
		if s.Transform == sampler.BoxCox {
			fits[k].Lambda = &s.Lambda
		}
	}
	return fits
}

func (m *Model) describeClasses(values []float64) []release.Class {
	var classes []release.Class
	for _, value := range values {
		class := release.Class{Label: m.Column.Label(value)}
		if m.Column.Type() != arrowio.Category {
			class.Value = &value
		}
		classes = append(classes, class)
	}
	return classes
}
