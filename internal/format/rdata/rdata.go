// Package rdata reads data frames from R's .rds and .RData files, and writes .rds. It follows
// "Serialization Formats" in R Internals. Nothing in a file is evaluated.
package rdata

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/format/labelled"
	"github.com/mi/mi/internal/table"
)

// Format is what R's saveRDS and save write. Only the first is written.
var Format = format.Format{
	Name:       "rds",
	Title:      "R data",
	Extensions: []string{".rds"},
	TakesSheet: true,
	Recognize:  recognize,
	Read:       read,
	Write:      write,
	CheckTable: func(t *table.Table) error { return labelled.CheckTable(t, "R") },
}

var (
	// signature is the line that save adds, if any, and then a binary format and its version.
	signature = regexp.MustCompile(`^(RD[XB][23]\n)?(X\n\x00\x00\x00[\x02\x03]|B\n[\x02\x03]\x00\x00\x00)`)
	// asciiSignature could also start a CSV file.
	asciiSignature = regexp.MustCompile(`^(RDA[23]\r?\n)?A\r?\n[23]\r?\n`)
)

func recognize(head, extension string) bool {
	return signature.MatchString(head) || slices.Contains([]string{".rds", ".rdata", ".rda"}, extension)
}

func read(ctx context.Context, in format.Input) (*table.Table, error) {
	p, err := newParser(ctx, in.Content, in.Options.Encoding)
	if err != nil {
		return nil, err
	}
	root := p.object()
	if err := p.finish(); err != nil {
		return nil, err
	}
	frame, err := chooseFrame(root, in.Options.Sheet)
	if err != nil {
		return nil, err
	}
	parts, err := partsOf(frame)
	if err != nil {
		return nil, err
	}
	parts.Source = in.Path
	if p.assumedEncoding {
		parts.Warnings = append(parts.Warnings, format.AssumedEncoding)
	}
	return table.Assemble(parts)
}

// chooseFrame returns the root if it is a data frame, and otherwise one in the workspace or list that it is.
func chooseFrame(root *object, sheet string) (*object, error) {
	if root.isFrame() {
		if sheet != "" {
			return nil, fault.New(fault.InvalidOption, "sheet",
				"it holds one data frame, which has no name; leave out %s", fault.Option("sheet"))
		}
		return root, nil
	}
	var frames []*object
	var names []string
	// A fitted model or a survey design is a list too, but the data frame inside is only part of it.
	if root.attribute("class").kind == nilValue {
		for i, name := range root.names() {
			if i < len(root.items) && root.items[i].isFrame() {
				frames = append(frames, root.items[i])
				names = append(names, name)
			}
		}
	}
	listed := strings.Join(names, ", ")
	switch chosen := slices.Index(names, sheet); {
	case len(frames) == 0:
		return nil, fmt.Errorf("it holds no data frame; in R, use %s", `saveRDS(as.data.frame(x), "x.rds")`)
	case sheet == "" && len(frames) == 1:
		return frames[0], nil
	case sheet == "":
		return nil, fault.New(fault.AmbiguousFile, "sheet",
			"it holds several data frames (%s); choose one with %s", listed, fault.Option("sheet"))
	case chosen < 0:
		return nil, fault.New(fault.InvalidOption, "sheet",
			"it has no data frame %q; give %s one of %s", sheet, fault.Option("sheet"), listed)
	default:
		return frames[chosen], nil
	}
}
