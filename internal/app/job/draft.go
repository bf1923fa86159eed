package job

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/profile"
	"github.com/mi/mi/internal/sampler"
)

// Draft returns a job file for a table. It does what mi impute would by default;
// whatever only looks likely is in a comment, for a person to confirm.
func Draft(input string, d *profile.Description) string {
	var categorical, excluded []string
	for _, c := range d.Columns {
		if c.Unusable != profile.Usable || c.Stray != nil {
			excluded = append(excluded, c.Name())
		} else if c.LooksLikeCategories() {
			categorical = append(categorical, c.Name())
		}
	}
	var b strings.Builder
	fmt.Fprintf(&b, "# Drafted by mi describe. It runs as it stands: mi run FILE\n# Each commented key is a suggestion. Check it against the codebook before you uncomment it.\n")
	fmt.Fprintf(&b, "input = %s\noutput = \"release\" # beside this file\nm = 20\nseed = 1\n", quoted(input))
	if len(excluded) > 0 {
		fmt.Fprintf(&b, "\n# Identifiers, free text, nested columns, and numbers with stray words.\nexclude = %s\n", list(excluded, quoted))
	}
	if len(categorical) > 0 {
		fmt.Fprintf(&b, "\n# A few small whole numbers each. Keep those that are codes, not quantities.\n# categorical = %s\n", list(categorical, quoted))
	}
	if len(d.Rules) > 0 {
		fmt.Fprintf(&b, "\n# Every observed row obeys these. Keep those that are rules.\n# constraints = %s\n", list(d.Constraints(), quoted))
	}
	draftClusters(&b, d.Clusters)
	draftDesign(&b, d.GuessDesign())
	example := ""
	for _, c := range d.Columns {
		if slices.Contains(excluded, c.Name()) || c.Distinct == 0 || c.Missing == 0 && len(c.MissingCodes) == 0 {
			continue
		}
		draftVariable(&b, c)
		if example == "" && c.Type() != arrowio.Category && !c.IsTime() {
			example = "mean(" + formula.Quote(c.Name()) + ")"
		}
	}
	if example != "" {
		fmt.Fprintf(&b, "\n# [[analysis]]\n# estimands = [%s]\n", quoted(example))
	}
	return b.String()
}

func draftClusters(b *strings.Builder, c profile.Clusters) {
	if len(c.Columns) == 0 {
		return
	}
	fmt.Fprintf(b, "\n# The rows look clustered: %s.\n# cluster = %s\n", c.Evidence(), list(c.Columns, quoted))
	if c.Time != "" {
		fmt.Fprintf(b, "# time = %s\n", quoted(c.Time))
	}
}

// DraftReading returns the table of a job file that has the options under which its input was read, if any.
func DraftReading(o arrowio.ReadOptions) string {
	var b strings.Builder
	for _, option := range [][2]string{
		{"separator", o.Separator}, {"decimal", o.Decimal}, {"encoding", o.Encoding}, {"date_order", o.DateOrder},
		{"sheet", o.Sheet}, {"catalog", o.Catalog},
	} {
		if option[1] != "" {
			fmt.Fprintf(&b, "%s = %s\n", option[0], quoted(option[1]))
		}
	}
	if o.HeaderLine > 0 {
		fmt.Fprintf(&b, "header_line = %d\n", o.HeaderLine)
	}
	if o.Missing != nil {
		fmt.Fprintf(&b, "na = %s\n", list(o.Missing, quoted))
	}
	if b.Len() == 0 {
		return ""
	}
	return "\n[reading]\n" + b.String()
}

var bareKey = regexp.MustCompile(`^[A-Za-z0-9_-]+$`)

// asKey quotes a column's name if TOML needs it to be.
func asKey(name string) string {
	if bareKey.MatchString(name) {
		return name
	}
	return quoted(name)
}

func draftVariable(b *strings.Builder, c profile.Described) {
	categorical := c.Type() == arrowio.Category || c.Type() == arrowio.Boolean
	family := sampler.Default(c.Column.Column, c.Distinct, categorical, false)
	fmt.Fprintf(b, "\n[variables.%s] # %d missing\n# family = %q # the default\n", asKey(c.Name()), c.Missing, family)
	if c.Skip != nil {
		fmt.Fprintf(b, "# universe = %s # never observed in the other %d rows\n", quoted(c.Skip.Universe), c.Skip.Rows)
	}
	if len(c.MissingCodes) > 0 {
		literal := func(code string) string { return code }
		if categorical || c.IsTime() {
			literal = quoted
		}
		fmt.Fprintf(b, "# missing = %s\n", list(c.MissingCodes, literal))
	}
}

func list(items []string, literal func(string) string) string {
	literals := make([]string, len(items))
	for i, item := range items {
		literals[i] = literal(item)
	}
	return "[" + strings.Join(literals, ", ") + "]"
}

// quoted returns a TOML string on one line, so that no name can escape a comment.
func quoted(text string) string {
	if strings.ContainsAny(text, `"\`) && !strings.ContainsFunc(text, func(r rune) bool { return r == '\'' || !strconv.IsPrint(r) }) {
		return "'" + text + "'"
	}
	var b strings.Builder
	for _, r := range text {
		switch {
		case r == '"' || r == '\\':
			b.WriteString(`\` + string(r))
		case strconv.IsPrint(r):
			b.WriteRune(r)
		default:
			fmt.Fprintf(&b, `\U%08X`, r)
		}
	}
	return `"` + b.String() + `"`
}
