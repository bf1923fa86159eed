package analysis

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/estimator"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// addLabels gives a result what the file says of the columns that it used.
func (r *Result) addLabels(table *arrowio.Table, p *plan) {
	for _, name := range p.columns {
		labels := frame.LabelsOf(table, name)
		if labels.Variable != "" {
			r.VariableLabels = withKey(r.VariableLabels, name, labels.Variable)
		}
		if len(labels.Values) > 0 {
			r.ValueLabels = withKey(r.ValueLabels, name, labels.Values)
		}
	}
	if r.VariableLabels == nil && r.ValueLabels == nil {
		return
	}
	estimands, stems := map[string]*estimator.Estimand{}, map[string][]termStem{}
	for _, q := range p.queries {
		for _, e := range q.estimands {
			estimands[e.Text], stems[e.Text] = e, stemsOf(e)
		}
	}
	for i := range r.Estimates {
		e := &r.Estimates[i]
		if estimand := estimands[e.Estimand]; estimand != nil {
			r.label(e, estimand.Statistics[0], stems[e.Estimand])
		}
	}
}

// label follows the ways in which the estimands name their terms.
func (r *Result) label(e *Estimate, st *estimator.Statistic, stems []termStem) {
	classLabel := func(argument int, class string) string { return r.ValueLabels[columnOf(st.Args[argument])][class] }
	plain := func(term string) string { return r.termLabel(term, stems) }
	// both labels a term of two parts, if either has a label.
	both := func(separator string, first, second func(string) string) {
		a, b, found := strings.Cut(e.Term, separator)
		if found && first(a)+second(b) != "" {
			e.TermLabel = cmp.Or(first(a), a) + separator + cmp.Or(second(b), b)
		}
	}
	outcome := func(class string) string { return classLabel(0, class) }
	switch {
	case e.Cell != nil:
		e.Cell.RowLabel, e.Cell.ColumnLabel = classLabel(0, e.Cell.Row), classLabel(1, e.Cell.Column)
		both(" ", func(string) string { return "" }, plain)
	case st.Name == "mlogit":
		both(":", outcome, plain)
	case st.Name == "ologit" && strings.Contains(e.Term, "|"):
		both("|", outcome, outcome)
	case st.Name == "margins" && strings.Contains(e.Term, " vs "):
		both(" vs ", plain, plain)
	default:
		e.TermLabel = plain(e.Term)
	}
}

// columnOf is empty for a variable that is computed, to which no column's labels apply.
func columnOf(variable *formula.Expr) string {
	inner := variable.Bare()
	if inner.Is(formula.Call, "factor") && len(inner.Args) > 0 {
		inner = inner.Args[0].Bare()
	}
	if inner.Kind != formula.Column {
		return ""
	}
	return inner.Word
}

func withKey[Value string | map[string]string](m map[string]Value, key string, value Value) map[string]Value {
	if m == nil {
		m = map[string]Value{}
	}
	m[key] = value
	return m
}

// termStem is how a variable is written in the names of terms, where any level follows it.
type termStem struct {
	text   string
	column string // empty if it is computed, so that the column's labels do not apply
}

// stemsOf puts the longest first, so that the column x1 is not taken for level 1 of x.
func stemsOf(e *estimator.Estimand) (stems []termStem) {
	for _, st := range e.Statistics {
		variables := slices.Concat(st.Args, st.Predictors.Used())
		if st.Regression && len(st.Args) > 0 {
			variables = st.Predictors.Used()
		}
		for _, v := range variables {
			column := columnOf(v)
			stems = append(stems, termStem{v.String(), column}, termStem{estimator.TermOf(v), column})
			if column != "" { // Margins are named by the column alone.
				stems = append(stems, termStem{column, column})
			}
		}
	}
	slices.SortStableFunc(stems, func(a, b termStem) int { return len(b.text) - len(a.text) })
	return stems
}

// termLabel turns factor(sex)2:age into "sex: Female × Age in years". It is empty if no part has a label.
func (r *Result) termLabel(term string, stems []termStem) string {
	parts := splitTerm(term, stems)
	labelled := false
	for i, part := range parts {
		at := slices.IndexFunc(stems, func(stem termStem) bool { return strings.HasPrefix(part, stem.text) })
		if at < 0 || stems[at].column == "" {
			continue
		}
		column := stems[at].column
		name := frame.ShortName(column, r.VariableLabels[column])
		level := strings.TrimPrefix(part, stems[at].text)
		levelLabel := r.ValueLabels[column][level]
		labelled = labelled || name != column || levelLabel != ""
		parts[i] = name
		if level != "" {
			parts[i] += ": " + cmp.Or(levelLabel, level)
		}
	}
	if !labelled {
		return ""
	}
	return strings.Join(parts, " × ")
}

// splitTerm cuts an interaction only where a variable follows the colon, since a level can have one too.
func splitTerm(term string, stems []termStem) (parts []string) {
	start := 0
	for i, r := range term {
		follows := func(stem termStem) bool { return strings.HasPrefix(term[i+1:], stem.text) }
		if r == ':' && slices.ContainsFunc(stems, follows) {
			parts = append(parts, term[start:i])
			start = i + 1
		}
	}
	return append(parts, term[start:])
}

// labelsOf returns the label of each of a domain's values that has one, by column.
func (r *Result) labelsOf(domain Domain) (labels map[string]string) {
	for _, group := range domain {
		if label := r.ValueLabels[group.Column][group.Value]; label != "" {
			labels = withKey(labels, group.Column, label)
		}
	}
	return labels
}
