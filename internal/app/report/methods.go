package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/app/diagnose"
	"github.com/mi/mi/internal/app/phrase"
	"github.com/mi/mi/internal/kind"
	"github.com/mi/mi/internal/rule"
	"github.com/mi/mi/internal/sampler"
)

func (b *builder) methods() section {
	m := &b.manifest
	applied, design := analysis.RuleFor(*m), m.Design
	if b.Result != nil {
		applied, design = b.Result.Rule, b.Result.Design
	}
	variance := "No sample design was given, so the rows are taken as a simple random sample."
	if kind.Of(m.Kind).NewUnits {
		variance = "Each file is analyzed as a simple random sample."
	}
	if design.Given() {
		method := "Taylor linearization"
		if design.Replicates != "" {
			method = "replication"
		}
		variance = fmt.Sprintf("Sampling variances allow for the survey design (%s) by %s.", phrase.Design(design), method)
	}
	errors := fmt.Sprintf("%s Standard errors and intervals use %s.", variance, rule.Of(applied).Source)
	if m.M == 1 && applied.Pools() {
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
	rows := grouped(m.Rows)
	if m.Imported {
		return fmt.Sprintf("Another program made the data, which were imported as %s of %s rows, of the kind %s. "+
			"Its models are not recorded.", counted(m.Tables(), "file"), rows, m.Kind)
	}
	filled := named(m, func(v release.Variable) bool { return v.Imputed > 0 && v.Derive == "" })
	if filled == "" {
		return fmt.Sprintf("Nothing was imputed among the %s rows.", rows)
	}
	return strings.NewReplacer(
		"{rows}", rows,
		"{m}", strconv.Itoa(m.M),
		"{m times}", counted(m.M, "time"),
		"{r}", strconv.Itoa(m.R),
		"{where}", inRows(m),
		"{filled}", filled,
		"{replaced}", named(m, func(v release.Variable) bool { return v.Synthesized }),
		"{first stage}", inWords(m.FirstStage),
	).Replace(kind.Of(m.Kind).Sentence(m.R))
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
	for _, family := range sampler.Families(nil) {
		if names := named(m, func(v release.Variable) bool { return v.Family == string(family) }); names != "" {
			models = append(models, family.Traits().Words+" for "+names)
		}
	}
	if len(models) > 0 {
		sentences = append(sentences, "The models were "+strings.Join(models, "; ")+".")
	}
	for _, feature := range []struct{ sentence, names string }{
		{"Each was fitted within the groups of %s.", inWords(m.By)},
		{"The models allowed for clusters of %s.", inWords(m.Cluster)},
		{"The rows were a panel in the order of %s, and default models drew on each unit's other rows.", m.Time},
		{"Each cluster had one value of %s.", named(m, func(v release.Variable) bool { return len(v.SharedBy) > 0 })},
		{"Draws were held to the edit rules (%s).", strings.Join(m.Constraints, "; ")},
		{"A search chose the curves and interactions in the models for %s.", named(m, func(v release.Variable) bool { return v.Searched })},
		{"A transformed scale was used for %s.", named(m, func(v release.Variable) bool { return diagnose.FirstFit(v).Transform != "" })},
		{"Draws of %s were made to agree with the regression of another variable on them (Bartlett and others 2015).",
			named(m, func(v release.Variable) bool { return v.Outcome != "" })},
		{"Draws of %s were made compatible with the analysis models (Bartlett and others 2015).",
			named(m, func(v release.Variable) bool { return len(v.Likelihoods) > 0 })},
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
	if m.Seed != nil && !kind.Of(m.Kind).Means {
		sentences = append(sentences, fmt.Sprintf("The random seed was %d.", *m.Seed))
	}
	return sentences
}
