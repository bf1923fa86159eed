package simulate

import (
	"math"
	"math/rand/v2"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute"
)

// panelScenarios impute what a household shares, and long panels, with the default models.
func panelScenarios() []scenario {
	return []scenario{householdRent(), panelDropout(), panelLeavers(), panelGaps()}
}

// householdRent has households of one to four, whose rent goes with their size and their members' x.
// About 35% of households withhold it, more where x is large, and in the rest some members do.
func householdRent() scenario {
	return scenario{
		name:      "household",
		rows:      750,
		plan:      impute.Plan{Cluster: []string{"hh"}, Design: survey.Spec{PSU: "hh"}},
		estimands: []string{"mean(rent)", "lm(spend ~ rent)"},
		generate: func(r *rand.Rand, rows int) columns {
			var hh, x, rent, spend []float64
			for household := 0.0; len(hh) < rows; household++ {
				members := normals(r, 1+r.IntN(4))
				size, sum := float64(len(members)), 0.0
				for _, value := range members {
					sum += value
				}
				own := 0.3*size + 0.8*sum/size + r.NormFloat64()
				for _, value := range members {
					hh, x, rent = append(hh, household), append(x, value), append(rent, own)
					spend = append(spend, 0.4*own+0.3*value+r.NormFloat64())
				}
			}
			return columns{arrowio.Floats("hh", hh), arrowio.Floats("x", x), arrowio.Floats("rent", rent), arrowio.Floats("spend", spend)}
		},
		mask: hideRent,
	}
}

func hideRent(r *rand.Rand, sample columns) {
	hh, x, rent := sample.values("hh"), sample.values("x"), sample.values("rent")
	withheld := false
	for row := range rent {
		isFirst := row == 0 || hh[row] != hh[row-1]
		if isFirst {
			withheld = bernoulli(r, -0.7+0.8*x[row]) == 1
		}
		if withheld || !isFirst && r.Float64() < 0.3 {
			rent[row] = math.NaN()
		}
	}
	hideGiven("spend", "x", -1.5, 0.5)(r, sample)
}

const panelWaves = 4

// ofPanel has four waves of y: a trend, a level for each person, and autoregressive errors.
func ofPanel(name string, estimands []string, mask func(*rand.Rand, columns)) scenario {
	return scenario{
		name:      name,
		rows:      300 * panelWaves,
		plan:      impute.Plan{Cluster: []string{"id"}, Time: "wave", Design: survey.Spec{PSU: "id"}},
		estimands: estimands,
		generate: func(r *rand.Rand, rows int) columns {
			var level, noise float64
			y := generate(rows, func(row int) float64 {
				if row%panelWaves == 0 {
					level, noise = 0.7*r.NormFloat64(), r.NormFloat64()
				}
				noise = 0.6*noise + 0.8*r.NormFloat64()
				return 0.5*float64(row%panelWaves) + level + noise
			})
			id := generate(rows, func(row int) float64 { return float64(row / panelWaves) })
			wave := generate(rows, func(row int) float64 { return float64(1 + row%panelWaves) })
			return columns{arrowio.Floats("id", id), arrowio.Floats("wave", wave), arrowio.Floats("y", y)}
		},
		mask: mask,
	}
}

// panelDropout loses about half of its people by the last wave, the more the higher their last answer.
func panelDropout() scenario {
	estimands := []string{"mean(y, where = wave == 4)", "mean(y, where = wave == 4) - mean(y, where = wave == 1)"}
	return ofPanel("panel-dropout", estimands, func(r *rand.Rand, sample columns) {
		y := sample.values("y")
		for row := range y {
			if row%panelWaves > 0 && (math.IsNaN(y[row-1]) || bernoulli(r, -1.8+0.8*y[row-1]) == 1) {
				y[row] = math.NaN()
			}
		}
	})
}

// panelLeavers adds an x that follows y and its own past. People leave according to their last x, and lose both.
func panelLeavers() scenario {
	s := ofPanel("panel-leavers", []string{"mean(y, where = wave == 4)", "lm(y ~ x)"}, func(r *rand.Rand, sample columns) {
		x, y := sample.values("x"), sample.values("y")
		for row := range y {
			if row%panelWaves > 0 && (math.IsNaN(x[row-1]) || bernoulli(r, -1.8+0.8*x[row-1]) == 1) {
				x[row], y[row] = math.NaN(), math.NaN()
			}
		}
	})
	withoutX := s.generate
	s.generate = func(r *rand.Rand, rows int) columns {
		sample := withoutX(r, rows)
		x := normals(r, rows)
		for row, y := range sample.values("y") {
			x[row] = 0.6*x[row] + 0.5*y
			if row%panelWaves > 0 {
				x[row] += 0.4 * x[row-1]
			}
		}
		return append(sample, arrowio.Floats("x", x))
	}
	return s
}

// panelGaps loses about 30% of each wave but the third, the more the higher the answer at the third.
// The error of a change between neighbouring waves shows whether their correlation is kept.
func panelGaps() scenario {
	estimands := []string{"mean(y, where = wave == 2)", "mean(y, where = wave == 2) - mean(y, where = wave == 1)"}
	return ofPanel("panel-gaps", estimands, func(r *rand.Rand, sample columns) {
		y := sample.values("y")
		for row := range y {
			third := row - row%panelWaves + 2
			if row != third && bernoulli(r, -1.7+0.7*y[third]) == 1 {
				y[row] = math.NaN()
			}
		}
	})
}
