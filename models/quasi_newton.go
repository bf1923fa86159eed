package models

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// In a wide model the information costs many times what the score does. So between
// Newton steps, L-BFGS goes as far as it can on scores alone, with the last
// information as its first guess at the curvature.

// wideModel is the columns times pairs of classes from which that pays.
const wideModel = 60

// nearGain leaves a tenth of a standard error to go, which one Newton step covers.
const nearGain = 0.01

// secant is one step and the change in the score that it caused.
type secant struct {
	step, change []float64
	inverse      float64 // of their inner product
}

// approach moves theta towards the maximum, and never lowers the objective.
func (n *newton) approach(theta []float64, guess *factor) error {
	const mostScores = 30
	here, err := n.surfaceAt(n.slope, theta)
	var history []secant
	for scores := 1; err == nil && scores < mostScores; scores++ {
		step := direction(here.score, history, guess)
		gain := floats.Dot(step, here.score)
		if !(gain > nearGain) {
			break
		}
		var there surface
		next := make([]float64, len(theta))
		for length := 1.0; ; scores++ {
			floats.AddScaledTo(next, theta, length, step)
			if there, err = n.surfaceAt(n.slope, next); err != nil || scores >= mostScores {
				return err
			}
			if there.logLikelihood > here.logLikelihood {
				break
			}
			// The top of the parabola through the two points, within reason.
			fall := here.logLikelihood + length*gain - there.logLikelihood
			if shrink := length * gain / (2 * fall); shrink > 0.02 {
				length *= shrink
			} else {
				length *= 0.02
			}
		}
		s := secant{step: floats.SubTo(step, next, theta), change: floats.SubTo(here.score, here.score, there.score)}
		s.inverse = 1 / floats.Dot(s.step, s.change)
		if s.inverse > 0 && !math.IsInf(s.inverse, 0) {
			history = append(history, s)
		}
		copy(theta, next)
		here = there
	}
	return err
}

// direction is the two-loop recursion (Nocedal 1980).
func direction(score []float64, history []secant, guess *factor) []float64 {
	rest, weights := slices.Clone(score), make([]float64, len(history))
	for i, s := range slices.Backward(history) {
		weights[i] = s.inverse * floats.Dot(s.step, rest)
		floats.AddScaled(rest, -weights[i], s.change)
	}
	step, _ := guess.solve(rest)
	for i, s := range history {
		floats.AddScaled(step, weights[i]-s.inverse*floats.Dot(s.change, step), s.step)
	}
	return step
}
