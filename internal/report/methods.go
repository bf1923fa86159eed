package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/diagnose"
	"github.com/mi/mi/internal/phrase"
)

var familyWords = map[impute.Family]string{
	impute.Normal: "linear regression", impute.Logistic: "logistic regression", impute.Multinomial: "multinomial logistic regression",
	impute.Ordinal: "proportional-odds regression", impute.Poisson: "log-linear regression for counts", impute.PMM: "predictive mean matching",
	impute.TwoPart: "a two-part model for zeros and amounts", impute.CART: "classification or regression trees",
}

// ruleWords has each rule's source, and its total variance in terms of the parts.
var ruleWords = map[combine.Rule]struct{ source, total string }{
	combine.RuleComplete:           {"no allowance for imputation", "U"},
	combine.RuleRubin:              {"Rubin's (1987) rules", "U + (1 + 1/m)B"},
	combine.RuleBarnardRubin:       {"Rubin's rules, with the degrees of freedom of Barnard and Rubin (1999)", "U + (1 + 1/m)B"},
	combine.RuleConditionalMean:    {"the corrections of Schafer and Schenker (2000)", "U + C1 + C2"},
	combine.RuleRobinsWang:         {"the variance estimator of Robins and Wang (2000)", "a sandwich over the imputation and the analysis, which can be less than U"},
	combine.RuleNested:             {"the rule for nested imputation (Reiter and Raghunathan 2007)", "U + (1 + 1/m)B + (1 − 1/r)W"},
	combine.RulePartialSynthetic:   {"the rule for partially synthetic data (Reiter and Raghunathan 2007)", "U + B/m"},
	combine.RuleMissingSynthetic:   {"the rule for partially synthetic data with missing values (Reiter and Raghunathan 2007)", "U + (1 + 1/m)B − W/r"},
	combine.RuleFullSynthetic:      {"the rule for fully synthetic data (Reiter and Raghunathan 2007)", "(1 + 1/m)B − U"},
	combine.RuleSimpleSynthetic:    {"the simple rule for synthetic data of Raab, Nowok and Dibben (2016)", "(k + (1 + k)/m)U, for files of k times the original's size"},
	combine.RuleExternalValidation: {"the rule of Reiter (2008) for a withheld validation sample", "U + (1 + 1/m)B − (1 + 1/r)W"},
}

func (b *builder) methods() section {
	m := &b.manifest
	rule, design := analysis.RuleFor(*m), m.Design
	if b.Result != nil {
		rule, design = b.Result.Rule, b.Result.Design
	}
	variance := "No sample design was given, so the rows are taken as a simple random sample."
	if m.Kind == release.Full {
		variance = "Each file is analyzed as a simple random sample."
	}
	if design.Given() {
		method := "Taylor linearization"
		if design.Replicates != "" {
			method = "replication"
		}
		variance = fmt.Sprintf("Sampling variances allow for the survey design (%s) by %s.", phrase.Design(design), method)
	}
	errors := fmt.Sprintf("%s Standard errors and intervals use %s.", variance, ruleWords[rule].source)
	if m.M == 1 && rule.Pools() {
		errors = "One file gives no valid standard errors."
	}
	return section{"methods", "What was done", []block{
		{Text: strings.Join(slices.Concat([]string{describeKind(m)}, describeModels(m), describeDraws(m)), " ")},
		{Text: errors},
	}}
}

// named lists the variables that a test picks.
func named(m *release.Manifest, picks func(release.Variable) bool) string {
	var names []string
	for _, v := range m.Variables {
		if picks(v) {
			names = append(names, v.Name)
		}
	}
	return inWords(names)
}

func inWords(names []string) string {
	const most = 6
	switch {
	case len(names) > most:
		return fmt.Sprintf("%s and %d other variables", strings.Join(names[:most-1], ", "), len(names)-most+1)
	case len(names) > 1:
		return strings.Join(names[:len(names)-1], ", ") + " and " + names[len(names)-1]
	}
	return strings.Join(names, "")
}

func describeKind(m *release.Manifest) string {
	filled, rows := named(m, func(v release.Variable) bool { return v.Imputed > 0 && v.Derive == "" }), grouped(m.Rows)
	replaced := named(m, func(v release.Variable) bool { return v.Synthesized })
	switch {
	case m.Imported:
		return fmt.Sprintf("Another program made the data, which were imported as %s of %s rows, of the kind %s. Its models are not recorded.", counted(m.Tables(), "file"), rows, m.Kind)
	case filled == "":
		return fmt.Sprintf("Nothing was imputed among the %s rows.", rows)
	case m.Kind == release.Mean:
		return fmt.Sprintf("Among %s rows, missing values of %s were replaced by their conditional means.", rows, filled)
	case m.Kind == release.Plugin:
		return fmt.Sprintf("Among %s rows, missing values of %s were imputed %s, by draws from models at their fitted parameters.", rows, filled, counted(m.M, "time"))
	case m.Kind == release.Nested:
		return fmt.Sprintf("Among %s rows, missing values of %s were imputed in two stages: those of %s %d times, and the rest %d times within each of those.", rows, filled, inWords(m.FirstStage), m.M, m.R)
	case m.Kind == release.Measurement && m.R > 1:
		return fmt.Sprintf("For %s rows, true values of %s were imputed from a validation sample that is not released, %d times under each of %d draws of the parameters.", rows, filled, m.R, m.M)
	case m.Kind == release.Measurement:
		return fmt.Sprintf("Among %s rows, true values that had not been validated were imputed %s, along with any missing predictors: in all, %s.", rows, counted(m.M, "time"), filled)
	case m.Kind == release.Full:
		return fmt.Sprintf("The release is %d fully synthetic samples, each of %s new units.", m.M, rows)
	case m.Kind == release.Partial && m.R > 1:
		return fmt.Sprintf("Among %s rows, missing values were imputed %d times. Within each imputation, the values of %s were then replaced by synthetic ones %d times%s.", rows, m.M, replaced, m.R, inRows(m))
	case m.Kind == release.Partial:
		return fmt.Sprintf("Among %s rows, the values of %s were replaced by synthetic ones %d times%s.", rows, replaced, m.M, inRows(m))
	}
	return fmt.Sprintf("Among %s rows, missing values of %s were imputed %s.", rows, filled, counted(m.M, "time"))
}

func inRows(m *release.Manifest) string {
	if m.Where == "" {
		return ""
	}
	return ", in the rows where " + m.Where
}

func isBound(text string) bool {
	value, _ := strconv.ParseFloat(text, 64)
	return text != "" && !math.IsInf(value, 0)
}

func describeModels(m *release.Manifest) (sentences []string) {
	var models []string
	for _, family := range impute.Families() {
		if names := named(m, func(v release.Variable) bool { return v.Family == string(family) }); names != "" {
			models = append(models, familyWords[family]+" for "+names)
		}
	}
	if len(models) > 0 {
		sentences = append(sentences, "The models were "+strings.Join(models, "; ")+".")
	}
	for _, feature := range []struct{ sentence, names string }{
		{"Each was fitted within the groups of %s.", inWords(m.By)},
		{"A log or Box–Cox scale was used for %s.", named(m, func(v release.Variable) bool { return diagnose.FirstFit(v).Transform != "" })},
		{"Rows to which the question did not apply were left empty for %s.", named(m, func(v release.Variable) bool { return v.Universe != "" })},
		{"Draws were truncated to bounds for %s.", named(m, func(v release.Variable) bool { return isBound(v.Lower) || isBound(v.Upper) })},
		{"Values of %s were computed from other variables.", named(m, func(v release.Variable) bool { return v.Derive != "" })},
	} {
		if feature.names != "" {
			sentences = append(sentences, fmt.Sprintf(feature.sentence, feature.names))
		}
	}
	return sentences
}

func describeDraws(m *release.Manifest) (sentences []string) {
	if m.Imported || !slices.ContainsFunc(m.Variables, func(v release.Variable) bool { return v.Imputed > 0 }) {
		return nil
	}
	if m.Iterations > 1 {
		sentences = append(sentences, fmt.Sprintf("The imputations came from chained equations, with %d iterations of each chain.", m.Iterations))
	}
	if m.Bootstrap > 0 {
		sentences = append(sentences, fmt.Sprintf("The covariance of the models' parameters came from %d bootstrap samples of the PSUs.", m.Bootstrap))
	}
	if shifted := named(m, func(v release.Variable) bool { return v.Delta != 0 }); shifted != "" {
		sentences = append(sentences, "As a sensitivity analysis, the imputations of "+shifted+" were shifted from what missingness at random would give.")
	} else if !m.Kind.Synthetic() {
		sentences = append(sentences, "Values are assumed to be missing at random given the predictors.")
	}
	if m.Kind.Synthetic() {
		sentences = append(sentences, "Synthesis is no formal guarantee of privacy.")
	}
	if m.Seed != nil && m.Kind != release.Mean {
		sentences = append(sentences, fmt.Sprintf("The random seed was %d.", *m.Seed))
	}
	return sentences
}
