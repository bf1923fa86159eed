package main

import (
	"context"
	"fmt"
	"io"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/app/job"
	"github.com/mi/mi/internal/app/phrase"
	"github.com/mi/mi/internal/base/text"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/profile"
)

func newDescribeCommand() *cobra.Command {
	var (
		draft   bool
		threads int
		reading arrowio.ReadOptions
	)
	command := &cobra.Command{
		Use:   "describe DATA",
		Short: "Show a file's types, missing values and likely skip patterns",
		Long: `Show each column's type and missing values, the patterns in which they are missing, and the
columns that look like skip patterns, identifiers, clusters, category codes or codes for no answer.`,
		Example: "  mi describe testdata/households.csv\n  mi describe testdata/households.csv --job   # save it, edit it, and mi run it",
		Args:    arguments("DATA"),
	}
	command.Flags().BoolVar(&draft, "job", false, "print a commented job file instead")
	addReadFlags(command, &reading)
	addThreadsFlag(command.Flags(), &threads)
	format := addFormatFlag(command)
	command.MarkFlagsMutuallyExclusive("job", "format")

	command.RunE = work(func(ctx context.Context, c *console, args []string) error {
		table, err := c.open(ctx, reading, args[0])
		if err != nil {
			return err
		}
		defer table.Close()
		description, err := profile.Describe(ctx, table, threads)
		if err != nil {
			return err
		}
		if !draft {
			return c.print(descriptionResult{description}, *format)
		}
		input := args[0]
		if input != "-" {
			input, err = filepath.Abs(input) // So that the job runs wherever it is saved.
		}
		if err == nil && reading.Catalog != "" {
			reading.Catalog, err = filepath.Abs(reading.Catalog)
		}
		if err == nil {
			_, err = io.WriteString(c.out, job.Draft(input, description)+job.DraftReading(reading))
		}
		return err
	})
	return command
}

type descriptionResult struct{ *profile.Description }

func typeName(c profile.Described) string {
	if c.Ordered() {
		return "ordered"
	} else if c.IsTime() {
		return frame.ScaleOf(c.Column.Column).Name()
	}
	return [...]string{arrowio.Other: "other", arrowio.Float: "float", arrowio.Integer: "integer", arrowio.Boolean: "boolean", arrowio.Category: "category"}[c.Type()]
}

func looks(c profile.Described) string {
	var notes []string
	if c.Unusable != profile.Usable {
		return string(c.Unusable)
	}
	if c.Stray != nil {
		notes = append(notes, fmt.Sprintf("numbers, but for %q in row %d", c.Stray.First, c.Stray.Row+1))
	}
	if twins := profile.Twins(c.Column.Column); twins != "" {
		notes = append(notes, "alike: "+twins)
	}
	if c.Skip != nil {
		notes = append(notes, "skip unless "+c.Skip.Universe)
	}
	if len(c.MissingCodes) > 0 {
		notes = append(notes, "missing code "+strings.Join(c.MissingCodes, ", "))
	}
	if c.LooksLikeCategories() {
		notes = append(notes, "category codes")
	}
	return strings.Join(notes, "; ")
}

const mostPatternsShown = 10

func (r descriptionResult) text() string {
	columns, patterns := &grid{textColumns: 2, textLast: true}, &grid{textLast: true}
	columns.add("column", "type", "missing", "%", "distinct", "looks like")
	for _, c := range r.Columns {
		distinct := strconv.Itoa(c.Distinct)
		if c.ManyValues() {
			distinct += "+"
		}
		if c.Type() == arrowio.Other {
			columns.add(c.Name(), typeName(c), "", "", "", looks(c))
		} else {
			columns.add(c.Name(), typeName(c), strconv.Itoa(c.Missing), phrase.Fixed(100*float64(c.Missing)/float64(max(r.Rows, 1)), 1), distinct, looks(c))
		}
	}
	patterns.add("rows", "columns", "missing")
	for _, p := range r.Patterns[:min(len(r.Patterns), mostPatternsShown)] {
		patterns.add(strconv.Itoa(p.Rows), strconv.Itoa(len(p.Missing)), shortened(strings.Join(p.Missing, ", "), 80))
	}
	shape := "not monotone"
	if r.Monotone {
		shape = "monotone"
	}
	return fmt.Sprintf("%d rows, %d columns\n\n%s\n%d pattern(s) of missing values, %s. The commonest:\n\n%s", r.Rows, len(r.Columns), columns, len(r.Patterns), shape, patterns) +
		r.rulesText() + r.clustersText()
}

func (r descriptionResult) clustersText() string {
	if len(r.Clusters.Columns) == 0 {
		return ""
	}
	return fmt.Sprintf("\nThe rows look clustered: %s. If they are, impute with:\n\n  %s\n",
		r.Clusters.Evidence(), printable(r.Clusters.Flags(), ""))
}

func (r descriptionResult) rulesText() string {
	if len(r.Rules) == 0 {
		return ""
	}
	lines := "\nEvery observed row obeys these. If they are rules, impute with --constraint:\n\n"
	for _, rule := range r.Rules {
		lines += "  " + printable(rule.Text, "") + "\n"
	}
	return lines
}

func (r descriptionResult) records() [][]string {
	records := [][]string{{"column", "type", "missing", "distinct", "looks_like"}}
	for _, c := range r.Columns {
		records = append(records, []string{text.Guard(c.Name()), typeName(c), strconv.Itoa(c.Missing), strconv.Itoa(c.Distinct), text.Guard(looks(c))})
	}
	return records
}

func (r descriptionResult) printJSON(w io.Writer) error {
	const mostPatterns = 100
	type column struct {
		Name          string           `json:"name"`
		Type          string           `json:"type"`
		Missing       int              `json:"missing"`
		Distinct      int              `json:"distinct"`
		Unusable      profile.Unusable `json:"unusable,omitempty"`
		CategoryCodes bool             `json:"category_codes,omitempty"`
		MissingCodes  []string         `json:"missing_codes,omitempty"`
		Universe      string           `json:"skip_unless,omitempty"`
		StrayWord     string           `json:"stray_word,omitempty"`
		Label         string           `json:"label,omitempty"`
	}
	type pattern struct {
		Rows    int      `json:"rows"`
		Missing []string `json:"missing"`
	}
	document := struct {
		Rows        int       `json:"rows"`
		Columns     []column  `json:"columns"`
		Monotone    bool      `json:"monotone"`
		Count       int       `json:"pattern_count"`
		Patterns    []pattern `json:"patterns"`
		Constraints []string  `json:"constraints"`
		Cluster     []string  `json:"cluster,omitempty"`
		Time        string    `json:"time,omitempty"`
	}{Constraints: r.Constraints(), Rows: r.Rows, Monotone: r.Monotone, Count: len(r.Patterns), Patterns: []pattern{}}
	document.Cluster = r.Clusters.Columns
	document.Time = r.Clusters.Time
	for _, c := range r.Columns {
		described := column{c.Name(), typeName(c), c.Missing, c.Distinct, c.Unusable, c.LooksLikeCategories(), c.MissingCodes, "", "", c.Description()}
		if c.Skip != nil {
			described.Universe = c.Skip.Universe
		}
		if c.Stray != nil {
			described.StrayWord = c.Stray.First
		}
		document.Columns = append(document.Columns, described)
	}
	for _, p := range r.Patterns[:min(len(r.Patterns), mostPatterns)] {
		document.Patterns = append(document.Patterns, pattern{p.Rows, append([]string{}, p.Missing...)})
	}
	return printJSON(w, document)
}
