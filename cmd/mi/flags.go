package main

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/internal/suggest"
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

func addDesignFlags(flags *pflag.FlagSet, design *survey.Spec) {
	flags.StringVar(&design.Weights, "weights", "", "the `column` of sampling weights")
	flags.StringVar(&design.Strata, "strata", "", "the `column` of strata")
	flags.StringVar(&design.PSU, "psu", "", "the `column` of primary sampling units, nested in strata")
	flags.StringVar(&design.FPC, "fpc", "", "the `column` of each stratum's population of PSUs, or its sampling fraction")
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
		if len(args) > len(names) && !strings.HasSuffix(names[len(names)-1], "...") {
			return fmt.Errorf("unexpected argument %q; put a value that has spaces in quotes", args[len(names)])
		}
		return nil
	}
}
