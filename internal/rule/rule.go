// Package rule is the one table of the combining rules. Package combine does the arithmetic that
// follows from a row, and the report quotes its words.
//
// With m files, Ū is the mean of their variances and B the variance of their estimates. With m nests
// of r files, B is between the nests' means and W̄ is within nests. Equation numbers are those of
// Reiter and Raghunathan (2007).
package rule

// Weights give a total variance as T = U·Ū + B·B + W·W̄.
type Weights struct{ U, B, W float64 }

// Layout is what weights can depend on.
type Layout struct {
	M, R float64
	// SizeRatio is the rows of a fully synthetic file over those of the original.
	SizeRatio float64
}

// DF says how a rule uses the complete-data degrees of freedom.
type DF int

// The ways.
const (
	Capped      DF = iota // its own are cut to them
	LargeSample           // they are ignored
	SmallSample           // they are combined with its own, as by Barnard and Rubin (1999)
)

// Traits describes a combining rule. The zero value is no rule.
type Traits struct {
	Name string
	// Source and Total are for the report: whose rule it is, and its variance in symbols.
	Source, Total string

	// Weights is nil for a rule that needs more than each file's estimate and variance.
	Weights func(Layout) Weights
	// Fallback is for a rule that subtracts. It replaces Weights when the total is not positive.
	Fallback func(Layout) Weights
	DF       DF

	// Pools says that the rule needs several files, and TwoStage that they are in nests.
	Pools, TwoStage bool
	// SatterthwaiteTest says that a joint test has the degrees of freedom of equation 11, and not
	// those found by matching the moments of an F distribution.
	SatterthwaiteTest bool
	// NoSamplingShare says that Ū is not a term of the total, which therefore cannot be split into shares.
	NoSamplingShare bool
}

var table = []Traits{
	{
		Name:    "complete",
		Source:  "no allowance for imputation",
		Total:   "U",
		Weights: func(Layout) Weights { return Weights{U: 1} },
	},
	{
		Name:    "rubin",
		Source:  "Rubin's (1987) rules",
		Total:   "U + (1 + 1/m)B",
		Weights: rubin,
		DF:      LargeSample,
		Pools:   true,
	},
	{
		Name:    "barnard-rubin",
		Source:  "Rubin's rules, with the degrees of freedom of Barnard and Rubin (1999)",
		Total:   "U + (1 + 1/m)B",
		Weights: rubin,
		DF:      SmallSample,
		Pools:   true,
	},
	{
		Name:   "conditional-mean",
		Source: "the corrections of Schafer and Schenker (2000)",
		Total:  "U + C1 + C2",
	},
	{
		Name:   "robins-wang",
		Source: "the variance estimator of Robins and Wang (2000)",
		Total:  "a sandwich over the imputation and the analysis, which can be less than U",
	},
	{
		Name:              "nested",
		Source:            "the rule for nested imputation (Reiter and Raghunathan 2007)",
		Total:             "U + (1 + 1/m)B + (1 − 1/r)W",
		Weights:           func(l Layout) Weights { return Weights{U: 1, B: 1 + 1/l.M, W: 1 - 1/l.R} },
		Pools:             true,
		TwoStage:          true,
		SatterthwaiteTest: true,
	},
	{
		Name:    "partial-synthetic",
		Source:  "the rule for partially synthetic data (Reiter and Raghunathan 2007)",
		Total:   "U + B/m",
		Weights: func(l Layout) Weights { return Weights{U: 1, B: 1 / l.M} },
		Pools:   true,
	},
	{
		Name:     "missing-synthetic",
		Source:   "the rule for partially synthetic data with missing values (Reiter and Raghunathan 2007)",
		Total:    "U + (1 + 1/m)B − W/r",
		Weights:  func(l Layout) Weights { return Weights{U: 1, B: 1 + 1/l.M, W: -1 / l.R} },
		Fallback: rubin,
		Pools:    true,
		TwoStage: true,
	},
	{
		Name:            "full-synthetic",
		Source:          "the rule for fully synthetic data (Reiter and Raghunathan 2007)",
		Total:           "(1 + 1/m)B − U",
		Weights:         func(l Layout) Weights { return Weights{U: -1, B: 1 + 1/l.M} },
		Fallback:        simpleSynthetic,
		Pools:           true,
		NoSamplingShare: true,
	},
	{
		Name:            "simple-synthetic",
		Source:          "the simple rule for synthetic data of Raab, Nowok and Dibben (2016)",
		Total:           "(k + (1 + k)/m)U, for files of k times the original's size",
		Weights:         simpleSynthetic,
		Pools:           true,
		NoSamplingShare: true,
	},
	{
		Name:              "external-validation",
		Source:            "the rule of Reiter (2008) for a withheld validation sample",
		Total:             "U + (1 + 1/m)B − (1 + 1/r)W",
		Weights:           func(l Layout) Weights { return Weights{U: 1, B: 1 + 1/l.M, W: -(1 + 1/l.R)} },
		Fallback:          func(l Layout) Weights { return Weights{B: 1 + 1/l.M} },
		Pools:             true,
		TwoStage:          true,
		SatterthwaiteTest: true,
	},
}

func rubin(l Layout) Weights { return Weights{U: 1, B: 1 + 1/l.M} }

// simpleSynthetic is the form for files drawn from the posterior predictive distribution.
func simpleSynthetic(l Layout) Weights { return Weights{U: l.SizeRatio + (1+l.SizeRatio)/l.M} }

// Of returns the traits of a rule, or the zero value if there is no such rule.
func Of[Name ~string](name Name) Traits {
	for i := range table {
		if table[i].Name == string(name) {
			return table[i]
		}
	}
	return Traits{}
}

// Names lists the rules.
func Names[Name ~string]() []Name {
	names := make([]Name, len(table))
	for i, traits := range table {
		names[i] = Name(traits.Name)
	}
	return names
}
