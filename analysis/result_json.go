package analysis

import (
	"bytes"
	"encoding/json"
	"math"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/frame"
)

type resultJSON struct {
	Rule        combine.Rule      `json:"rule"`
	Kind        release.Kind      `json:"kind,omitempty"`
	M           int               `json:"m"`
	R           int               `json:"r"`
	Design      survey.Spec       `json:"design"`
	Labels      map[string]string `json:"variable_labels,omitempty"`
	Estimates   []estimateJSON    `json:"estimates"`
	Tests       []testJSON        `json:"tests"`
	Covariances []covarianceJSON  `json:"covariances,omitempty"`
	Splines     []Spline          `json:"splines,omitempty"`
	Warnings    []release.Warning `json:"warnings"`
}

type estimateJSON struct {
	Estimand     string            `json:"estimand"`
	Term         string            `json:"term"`
	Cell         *Cell             `json:"cell,omitempty"`
	By           map[string]string `json:"by"`
	TermLabel    string            `json:"term_label,omitempty"`
	ByLabels     map[string]string `json:"by_labels,omitempty"`
	Where        string            `json:"where,omitempty"`
	Estimate     float64           `json:"estimate"`
	SE           *float64          `json:"se"`
	NoVariance   string            `json:"no_variance,omitempty"`
	DF           *float64          `json:"df"`
	Lower        *float64          `json:"lower"`
	Upper        *float64          `json:"upper"`
	Level        float64           `json:"level"`
	Interval     IntervalMethod    `json:"interval,omitempty"`
	NCHS         Presentation      `json:"nchs,omitempty"`
	NCHSReason   string            `json:"nchs_reason,omitempty"`
	Standardized string            `json:"standardized,omitempty"`
	P            *float64          `json:"p"`
	FMI          *float64          `json:"fmi"`
	MCSE         float64           `json:"mcse"`
	DesignEffect float64           `json:"deff,omitempty"`
	Ratio        *ratioJSON        `json:"ratio,omitempty"`
	Rows         int               `json:"n"`
	Dropped      int               `json:"dropped"`
	Variance     varianceJSON      `json:"variance"`
}

type ratioJSON struct {
	Estimate *float64 `json:"estimate"`
	Lower    *float64 `json:"lower"`
	Upper    *float64 `json:"upper"`
}

type varianceJSON struct {
	Total      *float64 `json:"total"`
	Within     *float64 `json:"within"`
	Between    *float64 `json:"between,omitempty"`
	WithinNest *float64 `json:"within_nest,omitempty"`
	C1         *float64 `json:"c1,omitempty"`
	C2         *float64 `json:"c2,omitempty"`
}

type testJSON struct {
	Estimand   string            `json:"estimand"`
	By         map[string]string `json:"by"`
	ByLabels   map[string]string `json:"by_labels,omitempty"`
	Where      string            `json:"where,omitempty"`
	Hypothesis string            `json:"hypothesis"`
	Method     TestMethod        `json:"method"`
	F          *float64          `json:"f"`
	DF1        float64           `json:"df1"`
	DF2        *float64          `json:"df2"`
	P          *float64          `json:"p"`
	R          *float64          `json:"riv"`
}

type covarianceJSON struct {
	Estimand string            `json:"estimand"`
	By       map[string]string `json:"by"`
	Terms    []string          `json:"terms"`
	Matrix   [][]float64       `json:"matrix"`
	FMI      *float64          `json:"fmi,omitempty"`
}

// MarshalJSON writes the result in the documented form, which is for other programs: it does not
// unmarshal into a Result.
func (r Result) MarshalJSON() ([]byte, error) {
	out := resultJSON{
		Rule: r.Rule, Kind: r.Kind, M: r.M, R: r.R, Design: r.Design,
		Labels:  r.VariableLabels,
		Splines: r.Splines,
		// Lists that are empty are written as [], not null.
		Estimates: []estimateJSON{},
		Tests:     []testJSON{},
		Warnings:  append([]release.Warning{}, r.Warnings...),
	}
	for _, e := range r.Estimates {
		estimate := e.forJSON(r.Rule)
		estimate.TermLabel = e.TermLabel
		estimate.ByLabels = r.labelsOf(e.By)
		out.Estimates = append(out.Estimates, estimate)
	}
	for _, t := range r.Tests {
		out.Tests = append(out.Tests, testJSON{
			Estimand: t.Estimand, By: byJSON(t.By), Hypothesis: t.Hypothesis, Method: t.Method, ByLabels: r.labelsOf(t.By),
			F: finite(t.F), DF1: t.DF1, DF2: finite(t.DF2), P: finite(t.P()), R: finite(t.RelativeIncrease), Where: t.Where,
		})
	}
	for _, c := range r.Covariances {
		out.Covariances = append(out.Covariances, covarianceJSON{c.Estimand, byJSON(c.By), c.Terms, c.Matrix, c.FMI})
	}
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false) // To keep the < and & of conditions readable.
	err := encoder.Encode(out)
	return text.Bytes(), err
}

func byJSON(groups Domain) map[string]string {
	by := map[string]string{}
	for _, group := range groups {
		by[group.Column] = group.Value
	}
	return by
}

func (e Estimate) forJSON(rule combine.Rule) estimateJSON {
	lower, upper := e.Limits()
	out := estimateJSON{
		Estimand: e.Estimand, Term: e.Term, By: byJSON(e.By), Where: e.Where,
		Estimate: e.Estimate, SE: finite(e.SE()), DF: finite(e.DF), Lower: finite(lower), Upper: finite(upper), Level: e.Level,
		P: finite(e.P()), FMI: finite(e.FMI), MCSE: e.MCSE, DesignEffect: e.DesignEffect, Rows: e.Rows, Dropped: e.Dropped,
		Variance:   varianceJSON{Total: finite(e.Variance.Total), Within: finite(e.Variance.Within)},
		NoVariance: e.NoVariance, Interval: e.IntervalMethod, Standardized: e.Standardized,
	}
	out.NCHS, out.NCHSReason = e.NCHS()
	if e.Scale == ScaleLogOdds || e.Scale == ScaleLogRate {
		out.Ratio = &ratioJSON{finite(math.Exp(e.Estimate)), finite(math.Exp(lower)), finite(math.Exp(upper))}
	}
	out.Cell = e.Cell
	if rule == combine.RuleConditionalMean && e.NoVariance == "" {
		out.Variance.C1, out.Variance.C2 = &e.Variance.C1, &e.Variance.C2
	}
	if rule.Pools() {
		out.Variance.Between = &e.Variance.Between
	}
	if rule.TwoStage() {
		out.Variance.WithinNest = &e.Variance.WithinNest
	}
	return out
}

// finite returns nil for a number that JSON has no way to write.
func finite(value float64) *float64 {
	if !frame.IsFinite(value) {
		return nil
	}
	return &value
}
