package model

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/support"
	"github.com/mi/mi/models"
)

// allowForClusters gives each predictor Moulton's (1986) design effect, 1 + (n̄ − 1)ρₓρₑ. A search that
// took the rows as independent would find curves in a cluster's own properties by chance.
func (s *study) allowForClusters(ctx context.Context, m *Model, x *models.Matrix) error {
	if len(m.Levels) == 0 || !varies(s.y) {
		return nil
	}
	residuals, err := m.linearResiduals(ctx, x, s.y)
	if errors.Is(err, models.ErrTooFewRows) {
		return nil
	}
	if err != nil {
		return err
	}
	for _, level := range m.Levels {
		clusters := frame.Factor{Codes: make([]int32, len(s.rows)), Values: level.Values}
		for i, row := range s.rows {
			clusters.Codes[i] = level.Codes[row]
		}
		ofErrors, neighbours := intraclass(residuals, clusters)
		for _, p := range s.predictors {
			ofPredictor, _ := intraclass(p.Column.Values(), clusters)
			p.DesignEffect = max(p.DesignEffect, 1+neighbours*ofPredictor*ofErrors)
			if ofPredictor > 0.8 {
				s.clustered = append(s.clustered, p.Column.Name())
			}
		}
	}
	return nil
}

// intraclass returns the correlation between rows of one cluster, or zero if it is less, and how many
// others are in a row's cluster on average. A null value counts as zero.
func intraclass(values []float64, clusters frame.Factor) (correlation, neighbours float64) {
	values = mapped(values, func(value float64) float64 {
		if math.IsNaN(value) {
			return 0
		}
		return value
	})
	mean := stat.Mean(values, nil)
	sums, counts := make([]float64, len(clusters.Values)), make([]float64, len(clusters.Values))
	for i, cluster := range clusters.Codes {
		sums[cluster] += values[i] - mean
		counts[cluster]++
	}
	var products, squares, pairs float64
	for i, cluster := range clusters.Codes {
		deviation, others := values[i]-mean, counts[cluster]-1
		products += deviation * (sums[cluster] - deviation)
		squares += others * deviation * deviation
		pairs += others
	}
	if !(squares > 0) {
		return 0, 0
	}
	return max(products/squares, 0), pairs / float64(len(values))
}

// linearResiduals returns those of a linear model of some observed values, which are the matrix's rows.
func (m *Model) linearResiduals(ctx context.Context, x *models.Matrix, values []float64) ([]float64, error) {
	y := m.linearScores(values)
	fit, err := models.Fit(ctx, models.Normal, x, y, models.Options{Threads: 1, Approximate: true})
	if err != nil {
		return nil, err
	}
	predictor, err := fit.On(x)
	if err != nil {
		return nil, err
	}
	return floats.SubTo(y, y, predictor.Means(predictor.Fitted())), nil
}

// linearScores puts some observed values on a scale that a linear model can follow. Unordered
// classes are taken by the indicator of the commonest.
func (m *Model) linearScores(values []float64) []float64 {
	if !m.Spec.Family.Traits().EquationPerClass {
		return mapped(values, support.Of(slices.Clone(values)).On(support.Ranks).Score)
	}
	classes := numbered(values)
	counts := counted(classes)
	commonest := float64(slices.Index(counts, slices.Max(counts)))
	return mapped(classes, func(class float64) float64 { return 1 - min(math.Abs(class-commonest), 1) })
}
