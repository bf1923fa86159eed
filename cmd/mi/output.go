package main

import (
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/app/paper"
	"github.com/mi/mi/internal/base/durable"
)

// The formats for a paper. A workbook is only ever a file, so its extension alone asks for it.
const (
	asMarkdown outputFormat = "markdown"
	asLaTeX    outputFormat = "latex"
	asExcel    outputFormat = "xlsx"
)

var formatOfExtension = map[string]outputFormat{
	".xlsx": asExcel, ".md": asMarkdown, ".tex": asLaTeX, ".csv": asCSV, ".json": asJSON, ".txt": asTable,
}

// publishable is a result that can go in a paper too. For a workbook it gives each number a cell of its own.
type publishable interface {
	printed
	document(workbook bool) paper.Document
}

// output says where a result goes, and in what form.
type output struct {
	format outputFormat
	path   string // empty for standard output
	force  bool
	inputs []string
}

func addOutputFlags(command *cobra.Command) *output {
	o := &output{format: asTable}
	formats := []outputFormat{asTable, asJSON, asCSV, asMarkdown, asLaTeX}
	addChoice(command, &o.format, "format", formats, "how to print results")
	command.Flags().StringVarP(&o.path, "output", "o", "", "write them to a `file`: .xlsx, .md, .tex, .csv, .json or .txt")
	command.Flags().BoolVar(&o.force, "force", false, "replace that file if it exists")
	return o
}

// chooseFormat goes by the file's extension. The flag is needed only for an unknown one.
func (o *output) chooseFormat(command *cobra.Command) error {
	extension := strings.ToLower(filepath.Ext(o.path))
	implied, known := formatOfExtension[extension]
	given := command.Flags().Changed("format")
	switch {
	case o.path == "" && command.Flags().Changed("output"):
		return fault.New(fault.InvalidOption, "output", "-o needs the name of a file")
	case o.path == "", given && (!known || implied == asTable):
		return nil
	case !known:
		return fault.New(fault.InvalidOption, "output",
			"the name %s does not say what to write; end it in .xlsx, .md, .tex, .csv, .json or .txt", o.path)
	case given && implied != o.format:
		return fault.New(fault.ConflictingOptions, "format",
			"a %s file cannot be written with --format %s; leave --format out, or rename the file", extension, o.format)
	}
	o.format = implied
	return nil
}

// protect refuses, before any work is done, a file that exists or would change an input.
func (o *output) protect(inputs ...string) error {
	o.inputs = inputs
	if o.path == "" {
		return nil
	}
	return durable.CheckFile(o.path, o.force, inputs)
}

func (c *console) publish(r publishable, o *output) error {
	c.stopProgress()
	write := func(w io.Writer) error {
		switch o.format {
		case asMarkdown:
			return r.document(false).WriteMarkdown(w)
		case asLaTeX:
			return r.document(false).WriteLaTeX(w)
		case asExcel:
			return r.document(true).WriteExcel(w)
		default:
			return (&console{out: w}).print(r, o.format)
		}
	}
	if o.path == "" {
		return write(c.out)
	}
	if err := o.protect(o.inputs...); err != nil { // The work may have been long.
		return err
	}
	if err := durable.WriteFile(o.path, write); err != nil {
		return err
	}
	_, err := fmt.Fprintf(c.log, "Wrote %s.\n", printable(o.path, ""))
	return err
}
