package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"log"
	"os"
	"slices"
	"strings"

	"github.com/mi/mi/impute"
)

// qualityFile is a real data set, which peers/quality_data.R extracts.
type qualityFile struct {
	name string
	// half is tuning or validation. Defaults that were tuned on the first are reported on the second.
	half string
	// given says that no R package has it, so that it must be in the directory of data.
	given bool
}

var qualityFiles = []qualityFile{
	{"nhanes_2009_2012", "tuning", true},
	{"selfreport", "tuning", false},
	{"api", "tuning", false},
	{"boys", "tuning", false},
	{"pbc", "tuning", false},
	{"students", "tuning", false},
	{"birthwt", "tuning", false},
	{"nhanes_2015_2016", "validation", true},
	{"brandsma", "validation", false},
	{"flchain", "validation", false},
	{"gbsg", "validation", false},
	{"pima", "validation", false},
	{"lung", "validation", false},
	{"stagec", "validation", false},
}

// qualityM is the number of imputations, for every program.
const qualityM = 5

// qualityOptions are the flags of the quality benchmark.
type qualityOptions struct {
	cache, data string
	// defaults are mi's, and methods are those of mice besides its default.
	defaults, methods []string
	variables         bool
	// names are files and halves; none means all.
	names []string
}

func parseQuality(args []string) (qualityOptions, error) {
	var o qualityOptions
	flags := flag.NewFlagSet("quality [FLAG...] [tuning | validation | FILE...]", flag.ExitOnError)
	flags.StringVar(&o.cache, "cache", "", "keep the hidden files and mice's scores in this `directory`, and reuse them")
	flags.StringVar(&o.data, "data", "", "the `directory` that has the two NHANES files")
	flags.BoolVar(&o.variables, "variables", false, "list each variable's ratio too")
	defaults := flags.String("defaults", "flexible,linear", "mi's `defaults` to run")
	methods := flags.String("mice", "cart,rf", "mice's `methods` to run besides its default")
	if err := flags.Parse(args); err != nil {
		return o, err
	}
	isComma := func(r rune) bool { return r == ',' }
	o.defaults = strings.FieldsFunc(*defaults, isComma)
	o.methods = strings.FieldsFunc(*methods, isComma)
	o.names = flags.Args()
	for _, name := range o.names {
		if !slices.ContainsFunc(qualityFiles, func(f qualityFile) bool { return f.name == name || f.half == name }) {
			return o, fmt.Errorf("there is no file or half %q; flags come before names", name)
		}
	}
	return o, nil
}

func (o qualityOptions) wants(file qualityFile) bool {
	return len(o.names) == 0 || slices.Contains(o.names, file.name) || slices.Contains(o.names, file.half)
}

// quality hides known cells of real files, has mi and mice impute them, and prints the
// scores of the draws relative to those of mice's default.
func quality(args []string) error {
	options, err := parseQuality(args)
	if err != nil {
		return err
	}
	scratch, err := os.MkdirTemp("", "mi-quality-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	if err := os.CopyFS(scratch, peers); err != nil {
		return err
	}
	if options.cache == "" {
		options.cache = scratch
	}
	ctx := context.Background()
	var results []fileScores
	for _, file := range qualityFiles {
		if !options.wants(file) {
			continue
		}
		hidden, err := prepareHidden(ctx, file, options, scratch)
		if file.given && errors.Is(err, fs.ErrNotExist) {
			log.Printf("skipping %s, since %[1]s.csv is not in the directory given by -data", file.name)
			continue
		}
		if err != nil {
			return fmt.Errorf("%s: %w", file.name, err)
		}
		result, err := hidden.scoreAll(ctx, options)
		if err != nil {
			return fmt.Errorf("%s: %w", file.name, err)
		}
		results = append(results, result)
	}
	if len(results) == 0 {
		return errors.New("no file was run")
	}
	return printQuality(os.Stdout, results, options.variables)
}

func (h *hiddenFile) scoreAll(ctx context.Context, options qualityOptions) (result fileScores, err error) {
	result = fileScores{name: h.name, rows: h.truth.Rows(), repeats: len(h.tables), variables: h.variables()}
	if result.reference, err = h.scoreMice(ctx, "default"); err != nil {
		return result, err
	}
	for _, defaults := range options.defaults {
		scored, err := h.scoreMi(ctx, impute.Defaults(defaults))
		if err != nil {
			return result, err
		}
		result.contenders = append(result.contenders, contender{"mi " + defaults, scored})
	}
	for _, method := range options.methods {
		scored, err := h.scoreMice(ctx, method)
		if err != nil {
			return result, err
		}
		result.contenders = append(result.contenders, contender{"mice " + method, scored})
	}
	return result, nil
}
