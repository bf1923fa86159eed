package holdout

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
)

// Result is how a plan did on the hidden cells.
type Result struct {
	M      int    `json:"m"`
	Seed   uint64 `json:"seed"`
	Rounds int    `json:"rounds"`
	// Relative is the geometric mean of the variables' relative scores.
	Relative float64 `json:"relative"`
	// Ratio is the geometric mean of the variables' ratios, where they have one.
	Ratio     *Ratio      `json:"ratio,omitempty"`
	Variables []Variable  `json:"variables"`
	Unchecked []Unchecked `json:"unchecked"`
}

// Variable is how one variable's hidden cells were imputed.
type Variable struct {
	Name string `json:"variable"`
	// Classes says that its score is the Brier score, and not the CRPS.
	Classes bool `json:"classes"`
	Cells   int  `json:"cells"`
	// Baseline is the score of draws that use no predictors.
	Baseline float64 `json:"baseline"`
	Figures
	// Against is for the second plan. Ratio is the first's score over the second's, unless either is zero.
	Against *Figures `json:"against,omitempty"`
	Ratio   *Ratio   `json:"ratio,omitempty"`
}

// Figures are one plan's, for one variable.
type Figures struct {
	// Score is the mean over cells, and Relative is that over the baseline.
	Score    float64 `json:"score"`
	Relative float64 `json:"relative"`
	// A quantity has the coverage of the central intervals of its draws that are nearest to 50% and 90%.
	Inner *Coverage `json:"inner,omitempty"`
	Outer *Coverage `json:"outer,omitempty"`
	// Classes have the chance that a draw is the hidden class. If the model's probabilities are
	// right, that is also the chance that two draws agree.
	Right *Coverage `json:"right,omitempty"`
	// Ranks has the shares of hidden values that are above 0, 1, ..., m of their draws.
	Ranks []float64 `json:"ranks"`
	// Verdict is empty unless the coverage is off by more than chance, and by enough to matter.
	Verdict string `json:"verdict"`
}

// Ratio compares two plans' scores on the same cells.
type Ratio struct {
	Estimate float64 `json:"estimate"`
	SE       float64 `json:"se"`
}

// Unchecked is a variable that has no score.
type Unchecked struct {
	Name   string `json:"variable"`
	Reason string `json:"reason"`
}

func (h *hiding) summarize(tallies []tally, options Options) (*Result, error) {
	result := &Result{M: options.M, Seed: options.Seed, Rounds: h.rounds, Unchecked: append([]Unchecked{}, h.unchecked...)}
	skip := func(v *variable, why string) { result.Unchecked = append(result.Unchecked, Unchecked{v.Name(), why}) }
	for j, v := range h.variables {
		switch t := tallies[j]; {
		case t.unimputed:
			if h.asked || h.rules.named(v.Name()) {
				skip(v, "a plan does not impute it")
			}
		case len(t.values) < fewestCells:
			skip(v, tooFew)
		case baseline(t.values, v.classes) == 0:
			skip(v, "its hidden values are all the same")
		default:
			result.Variables = append(result.Variables, t.summarize(v))
		}
	}
	if len(result.Variables) == 0 {
		return nil, nothingToCheck(h.table, result.Unchecked)
	}
	result.Relative, result.Ratio = overall(result.Variables)
	return result, nil
}

func nothingToCheck(table *arrowio.Table, unchecked []Unchecked) error {
	if len(unchecked) == 0 {
		return fault.New(fault.InvalidData, "", "%s: no column can be imputed, so there is nothing to check", table.Source())
	}
	return fault.New(fault.InvalidData, "", "%s: %q cannot be checked, since %s, and there is no other to check; "+
		"choose a variable that the plan imputes and that has more known values",
		table.Source(), unchecked[0].Name, unchecked[0].Reason)
}

func (t tally) summarize(v *variable) Variable {
	result := Variable{Name: v.Name(), Classes: v.classes, Cells: len(t.values), Baseline: baseline(t.values, v.classes)}
	result.Figures = t.plans[0].figures(result.Baseline, v.classes)
	if len(t.plans) > 1 {
		result.Against = new(t.plans[1].figures(result.Baseline, v.classes))
		result.Ratio = ratioOf(t.plans[0].scores, t.plans[1].scores)
	}
	return result
}

func (t planTally) figures(baseline float64, classes bool) Figures {
	cells := len(t.scores)
	f := Figures{Score: stat.Mean(t.scores, nil)}
	f.Relative = f.Score / baseline
	f.Ranks = floats.ScaleTo(make([]float64, len(t.ranks)), 1/float64(cells), t.ranks)
	if classes {
		f.Right = &Coverage{stat.Mean(t.right, nil), stat.Mean(t.alike, nil)}
		f.Verdict = classVerdict(t)
		return f
	}
	f.Inner = coverage(f.Ranks, 0.5)
	f.Outer = coverage(f.Ranks, 0.9)
	f.Verdict = quantityVerdict(f, cells)
	return f
}

// ratioOf returns the ratio R of two means over the same n cells. Its linearized standard error,
// sd(a − Rb)/(b̄√n), takes the cells as independent.
func ratioOf(a, b []float64) *Ratio {
	above, below := stat.Mean(a, nil), stat.Mean(b, nil)
	if above == 0 || below == 0 {
		return nil
	}
	ratio := above / below
	residuals := floats.AddScaledTo(make([]float64, len(a)), a, -ratio, b)
	return &Ratio{ratio, stat.StdDev(residuals, nil) / (below * math.Sqrt(float64(len(a))))}
}

// overall returns geometric means over the variables, whose errors it takes as independent. It leaves out
// a variable that is recovered exactly, since one zero would hide all the rest.
func overall(variables []Variable) (relative float64, ratio *Ratio) {
	var relatives, ratios []float64
	logVariance := 0.0
	for _, v := range variables {
		if v.Relative > 0 {
			relatives = append(relatives, v.Relative)
		}
		if v.Ratio != nil {
			ratios = append(ratios, v.Ratio.Estimate)
			logSE := v.Ratio.SE / v.Ratio.Estimate
			logVariance += logSE * logSE
		}
	}
	if len(relatives) > 0 {
		relative = stat.GeometricMean(relatives, nil)
	}
	if len(ratios) > 0 {
		mean := stat.GeometricMean(ratios, nil)
		ratio = &Ratio{mean, mean * math.Sqrt(logVariance) / float64(len(ratios))}
	}
	return relative, ratio
}
