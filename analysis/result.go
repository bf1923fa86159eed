package analysis

import (
	"bytes"
	"encoding/json"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/frame"
)

// Result is the outcome of an analysis.
type Result struct {
	Rule combine.Rule
	// Kind is empty, and M is 1, for a plain table.
	Kind   release.Kind
	M      int
	Design survey.Columns
	// Estimates are in order of request, estimand, domain and term.
	Estimates []Estimate
	Warnings  []release.Warning
}

// Estimate is the inference for one term of an estimand in one domain.
type Estimate struct {
	Estimand string
	Term     string
	By       []Group
	Where    string
	combine.Inference
	// Level is the confidence level that was asked for.
	Level float64
	// Rows counts the domain's rows that were used, on average over the imputations.
	// Dropped counts the rows, in any domain, left out for a missing value.
	Rows, Dropped int
	// Imputations holds the complete-data analysis of each table.
	Imputations []combine.Estimate
}

// Group is a column's value in a domain.
type Group struct{ Column, Value string }

// MarshalJSON writes the result in the documented form.
func (r Result) MarshalJSON() ([]byte, error) {
	estimates := make([]estimateJSON, len(r.Estimates))
	for i, e := range r.Estimates {
		estimates[i] = e.forJSON(r.Rule)
	}
	return marshalPlain(struct {
		Rule      combine.Rule      `json:"rule"`
		Kind      release.Kind      `json:"kind,omitempty"`
		M         int               `json:"m"`
		Design    survey.Columns    `json:"design"`
		Estimates []estimateJSON    `json:"estimates"`
		Tests     []struct{}        `json:"tests"`
		Warnings  []release.Warning `json:"warnings"`
	}{r.Rule, r.Kind, r.M, r.Design, estimates, []struct{}{}, append([]release.Warning{}, r.Warnings...)})
}

// marshalPlain keeps the < and & of conditions readable.
func marshalPlain(value any) ([]byte, error) {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(value)
	return text.Bytes(), err
}

type estimateJSON struct {
	Estimand string            `json:"estimand"`
	Term     string            `json:"term"`
	By       map[string]string `json:"by"`
	Where    string            `json:"where,omitempty"`
	Estimate float64           `json:"estimate"`
	SE       float64           `json:"se"`
	DF       *float64          `json:"df"`
	Lower    *float64          `json:"lower"`
	Upper    *float64          `json:"upper"`
	Level    float64           `json:"level"`
	P        *float64          `json:"p"`
	FMI      float64           `json:"fmi"`
	Rows     int               `json:"n"`
	Dropped  int               `json:"dropped"`
	Variance varianceJSON      `json:"variance"`
}

type varianceJSON struct {
	Total   float64  `json:"total"`
	Within  float64  `json:"within"`
	Between *float64 `json:"between,omitempty"`
	C1      *float64 `json:"c1,omitempty"`
	C2      *float64 `json:"c2,omitempty"`
}

func (e Estimate) forJSON(rule combine.Rule) estimateJSON {
	lower, upper := e.Interval(e.Level)
	out := estimateJSON{
		Estimand: e.Estimand, Term: e.Term, By: map[string]string{}, Where: e.Where,
		Estimate: e.Estimate, SE: e.SE(), DF: finite(e.DF), Lower: finite(lower), Upper: finite(upper), Level: e.Level,
		P: finite(e.P()), FMI: e.FMI, Rows: e.Rows, Dropped: e.Dropped,
		Variance: varianceJSON{Total: e.Variance.Total, Within: e.Variance.Within},
	}
	for _, group := range e.By {
		out.By[group.Column] = group.Value
	}
	switch rule {
	case combine.RuleRubin, combine.RuleBarnardRubin:
		out.Variance.Between = &e.Variance.Between
	case combine.RuleConditionalMean:
		out.Variance.C1, out.Variance.C2 = &e.Variance.C1, &e.Variance.C2
	case combine.RuleComplete:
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
