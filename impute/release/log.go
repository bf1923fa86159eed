package release

import (
	"slices"
)

// Log is what happened in making one imputation.
type Log struct {
	// Variables is empty, or has an entry for each of the manifest's.
	Variables []VariableLog `json:"variables,omitempty"`
	Warnings  []Warning     `json:"warnings,omitempty"`
}

// VariableLog is what happened to one variable.
type VariableLog struct {
	Imputed int `json:"imputed"`
	// Fits has the last fit of each group, if they are not in the manifest already.
	Fits  []Fitted `json:"fits,omitempty"`
	Trace *Trace   `json:"trace,omitempty"`
}

// Trace follows a variable's imputed values through the iterations of one chain.
// Categories count as their positions among the levels.
type Trace struct {
	Means     []float64 `json:"means"`
	Variances []float64 `json:"variances"`
}

// with returns the manifest completed by the logs of all its imputations.
func (m Manifest) with(logs []Log) Manifest {
	m.Variables, m.Warnings = slices.Clone(m.Variables), slices.Clone(m.Warnings)
	for number, log := range logs {
		for _, warning := range log.Warnings {
			if !slices.ContainsFunc(m.Warnings, func(w Warning) bool { return w.Code == warning.Code && w.Variable == warning.Variable }) {
				m.Warnings = append(m.Warnings, warning)
			}
		}
		for i, entry := range log.Variables[:min(len(log.Variables), len(m.Variables))] {
			v := &m.Variables[i]
			if number == 0 {
				v.Imputed = 0
				v.SetFits(entry.Fits)
			}
			if v.Imputed = max(v.Imputed, entry.Imputed); entry.Trace != nil && min(len(entry.Trace.Means), len(entry.Trace.Variances)) >= m.Iterations {
				v.Chains = append(v.Chains, *entry.Trace)
			}
		}
	}
	if len(logs) > 0 {
		m.judgeChains()
	}
	return m
}

// SetFits records a variable's one fit, or those of its groups.
func (v *Variable) SetFits(fits []Fitted) {
	if len(fits) == 1 && fits[0].Group == "" {
		v.Fitted = fits[0]
	} else if len(fits) > 0 {
		v.Groups = fits
	}
}
