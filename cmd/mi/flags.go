package main

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/suggest"
)

// choice is a flag that takes one of a few words.
type choice[Word ~string] struct {
	value   *Word
	allowed []Word
}

func addChoice[Word ~string](command *cobra.Command, value *Word, name string, allowed []Word, usage string) {
	words := make([]string, len(allowed))
	for i, word := range allowed {
		words[i] = string(word)
	}
	command.Flags().Var(choice[Word]{value, allowed}, name, usage+": "+strings.Join(words, ", "))
	_ = command.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp))
}

func (c choice[Word]) String() string { return string(*c.value) }
func (c choice[Word]) Type() string   { return "name" }

func (c choice[Word]) Set(text string) error {
	if !slices.Contains(c.allowed, Word(text)) {
		return errors.New(suggest.Hint(Word(text), c.allowed))
	}
	*c.value = Word(text)
	return nil
}

// count is a flag that takes a whole number of at least some size.
type count struct {
	value *int
	least int
}

func (c count) String() string { return strconv.Itoa(*c.value) }
func (c count) Type() string   { return "int" }

func (c count) Set(text string) (err error) {
	if *c.value, err = strconv.Atoi(text); err != nil || *c.value < c.least {
		return fmt.Errorf("give a whole number of at least %d", c.least)
	}
	return nil
}

// columnList is a flag of column names between commas. Backticks quote a name
// that has a comma; pflag's own lists are CSV, which would reject one with a quote.
type columnList struct{ names *[]string }

func (l columnList) String() string { return strings.Join(*l.names, ",") }
func (l columnList) Type() string   { return "a,b" }

func (l columnList) Set(text string) error {
	quoted := false
	for _, name := range strings.FieldsFunc(text, func(r rune) bool {
		quoted = quoted != (r == '`')
		return r == ',' && !quoted
	}) {
		*l.names = append(*l.names, unquoted(name))
	}
	return nil
}

func unquoted(name string) string {
	if name = strings.TrimSpace(name); len(name) > 1 && name[0] == '`' && name[len(name)-1] == '`' {
		return name[1 : len(name)-1]
	}
	return name
}

func addDesignFlags(command *cobra.Command, design *survey.Spec) {
	defer flagGroup(command, "The sample design")()
	flags := command.Flags()
	flags.StringVar(&design.Weights, "weights", "", "the `column` of sampling weights")
	flags.StringVar(&design.Strata, "strata", "", "the `column` of strata")
	flags.StringVar(&design.PSU, "psu", "", "the `column` of primary sampling units, nested in strata")
	flags.StringVar(&design.FPC, "fpc", "", "the `column` of each stratum's population of PSUs, or its sampling fraction")
	flags.StringVar(&design.SSU, "ssu", "", "the `column` of secondary sampling units, nested in PSUs")
	flags.StringVar(&design.SSUFPC, "ssu-fpc", "", "the `column` of each PSU's population of SSUs, or its sampling fraction")
	addChoice(command, &design.LonelyPSU, "lonely-psu", survey.LonelyPSUs(), "for a stratum with one PSU")
	flags.StringVar(&design.Replicates, "replicates", "", "the columns of replicate weights, as a `pattern` such as 'repwt*' or 'repwt1-repwt80'")
	addChoice(command, &design.ReplicateMethod, "replicate-method", survey.ReplicateMethods(), "how they were made")
	flags.StringVar(&design.ReplicateFile, "replicate-file", "", "the `file` that has them, if the data do not")
	flags.Var(columnList{&design.ReplicateID}, "replicate-id", "the columns that join that file to the data")
	flags.BoolVar(&design.Multipliers, "replicate-multipliers", false, "they are factors on the weight, not weights")
	flags.Float64SliceVar(&design.ReplicateScale, "replicate-scale", nil, "the `factors` on their squared deviations: one, or one each")
	flags.Lookup("replicate-scale").DefValue = ""
	addChoice(command, &design.ReplicateCenter, "replicate-center", []survey.Center{survey.CenterMean, survey.CenterEstimate}, "what they deviate from")
	flags.Float64Var(&design.FayRho, "fay", 0, "the `rho` of Fay's method")
	flags.StringVar(&design.Calibrate, "calibrate", "", "a `file` of population totals: variable, level, total")
	addChoice(command, &design.CalibrateMethod, "calibrate-method",
		[]survey.CalibrationMethod{survey.CalibrateLinear, survey.CalibrateRaking}, "how weights reach them (default linear)")
	flags.Float64SliceVar(&design.CalibrateBounds, "calibrate-bounds", nil, "`low,high` for the ratio of new weight to old")
	flags.Lookup("calibrate-bounds").DefValue = ""
	flags.Var(count{&design.DF, 1}, "df", "the design's degrees of freedom, in place of its own")
	addChoice(command, &design.DomainDF, "domain-df", []survey.DomainDF{survey.DFOfDomain, survey.DFOfDesign},
		"whose degrees of freedom a domain has (default domain)")
}

func addDomainFlags(command *cobra.Command, request *analysis.Request) {
	command.Flags().Var(columnList{&request.By}, "by", "estimate for each combination of these columns")
	command.Flags().StringVar(&request.Where, "where", "", "estimate for the rows that meet a `condition`")
}

func addMissingFlag(command *cobra.Command, declarations *[]string) {
	command.Flags().StringArrayVar(declarations, "missing", nil,
		"a column's `codes` for no answer, as in trust=98,99; repeatable")
}

func checkDomainFlags(request analysis.Request, estimands []string) error {
	if len(estimands) == 0 && (request.Where != "" || request.By != nil) {
		return fault.New(fault.MissingOption, "estimands",
			"--by and --where are for estimands; add one, such as 'mean(y)'")
	}
	return nil
}

func addKeysFlag(command *cobra.Command, keys *[]string) {
	command.Flags().Var(columnList{keys}, "keys", "what an intruder could know (default: the synthesized variables)")
}

// addInferenceFlags adds what analyze and combine share, and returns the check of its values.
func addInferenceFlags(command *cobra.Command, request *analysis.Request, exponentiate *bool) func() error {
	flags := command.Flags()
	flags.Float64Var(&request.Level, "level", 0.95, "the confidence level")
	flags.StringArrayVar(&request.Tests, "test", nil, "a `hypothesis`: terms that are all zero, or 'a = b'; repeatable")
	addChoice(command, &request.TestMethod, "test-method", analysis.TestMethods(), "how tests are pooled (default d1)")
	flags.BoolVar(exponentiate, "exponentiate", false, "show odds, rate and hazard ratios in the table")
	return func() error {
		if !(request.Level > 0 && request.Level < 1) {
			return fault.New(fault.InvalidOption, "level",
				"--level must be between 0 and 1, such as 0.95, not %v", request.Level)
		}
		if request.TestMethod != "" && len(request.Tests) == 0 {
			return fault.New(fault.MissingOption, "tests", "--test-method needs a hypothesis; add --test")
		}
		return nil
	}
}

func addThreadsFlag(flags *pflag.FlagSet, threads *int) {
	flags.Var(count{threads, 0}, "threads", "threads to use, which never change the result (default: every core)")
}

type outputFormat string

const (
	asTable outputFormat = "table"
	asJSON  outputFormat = "json"
	asCSV   outputFormat = "csv"
)

func addFormatFlag(command *cobra.Command) *outputFormat {
	format := asTable
	addChoice(command, &format, "format", []outputFormat{asTable, asJSON, asCSV}, "how to print results")
	return &format
}

// arguments requires the named arguments; the last may repeat if it ends in "...".
func arguments(names ...string) cobra.PositionalArgs {
	return func(_ *cobra.Command, args []string) error {
		if len(args) < len(names) {
			return fmt.Errorf("%s is missing", strings.TrimSuffix(names[len(args)], "..."))
		}
		if len(args) > len(names) && !strings.HasSuffix(strings.Join(names, " "), "...") {
			return fmt.Errorf("unexpected argument %q; put a value that has spaces in quotes", args[len(names)])
		}
		return nil
	}
}

func addReadFlags(command *cobra.Command, reading *arrowio.ReadOptions) {
	defer flagGroup(command, "Reading files")()
	flags := command.Flags()
	flags.StringVar(&reading.Separator, "separator", "", "the `character` between cells, or tab")
	flags.StringVar(&reading.Decimal, "decimal", "", "the decimal `mark`, . or ,")
	flags.StringVar(&reading.Encoding, "encoding", "", "the `name` of the text's encoding, such as windows-1250")
	flags.Var(count{&reading.HeaderLine, 1}, "header-line", "the line that has the column names")
	flags.StringSliceVar(&reading.Missing, "na", nil, "the `words` for a missing value, in place of the usual")
	flags.StringVar(&reading.DateOrder, "date-order", "", "the `order` in 01/02/2020: dmy or mdy; none leaves dates as text")
	flags.StringVar(&reading.Sheet, "sheet", "", "the `name` of the sheet or table, in a file that has several")
	flags.StringVar(&reading.Catalog, "catalog", "", "the SAS catalog `file` that has the value labels")
}
