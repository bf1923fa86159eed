// Package report shows a release, and what was estimated from it, on one page of HTML that
// needs no network and no script.
package report

import (
	"bufio"
	"context"
	_ "embed"
	"html/template"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/app/chart"
	"github.com/mi/mi/internal/app/diagnose"
	"github.com/mi/mi/internal/app/disclosure"
	"github.com/mi/mi/internal/app/phrase"
)

// Options says what a report shows besides the release itself.
type Options struct {
	// Name heads the page.
	Name string
	// Result defaults to the means or shares of the variables with the most filled cells.
	Result *analysis.Result
	// Warnings are any that the manifest and the result lack.
	Warnings []release.Warning
	// Original, the real data behind a synthetic release, adds utility and risk.
	Original *arrowio.Table
	Assess   disclosure.Options
	// Confidential marks the page as for the producer alone.
	Confidential bool
	Threads      int
	Progress     func(done, total int)
}

//go:embed page.html
var pageSource string

var pageTemplate = template.Must(template.New("").Parse(pageSource))

// Page is a report, ready to write.
type Page struct{ content content }

type content struct {
	Title, Summary string
	Confidential   bool
	Sections       []section
}

type section struct {
	ID, Title string
	Blocks    []block
}

// block shows whichever of its parts are set, in this order.
type block struct {
	ID, Heading, Text, Note string
	Items, Folded           []string
	Table                   *table
	Figures                 []template.HTML
	Card                    bool
}

// builder gathers a page.
type builder struct {
	Options
	manifest  release.Manifest
	diagnosis *diagnose.Diagnosis
	err       error // the first in drawing
}

// New examines a release.
func New(ctx context.Context, source *release.Release, options Options) (_ *Page, err error) {
	b := &builder{Options: options, manifest: source.Manifest}
	if b.diagnosis, err = diagnose.Run(ctx, source, diagnose.Options{Original: b.Original, Threads: b.Threads, Progress: b.Progress}); err != nil {
		return nil, err
	}
	estimates, closing := b.estimates(ctx, source), []section(nil)
	if b.manifest.Kind.Synthetic() {
		assessed, err := b.disclosure(ctx, source)
		if err != nil {
			return nil, err
		}
		closing = append(closing, assessed)
	}
	sections := slices.Concat([]section{b.methods(), b.warnings(), b.missingness(), b.overimputation(), estimates}, closing, []section{b.variables()})
	sections = slices.DeleteFunc(sections, func(s section) bool { return len(s.Blocks) == 0 })
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	return &Page{content{b.Name, "The release has " + phrase.Release(b.manifest), b.Confidential, sections}}, b.err
}

// Charts returns a page that has only some charts.
func Charts(title string, charts []*chart.Chart) (*Page, error) {
	var (
		b     builder
		drawn block
	)
	for _, c := range charts {
		drawn.Figures = append(drawn.Figures, b.figure(c))
	}
	return &Page{content{Title: title, Sections: []section{{ID: "results", Title: "Results", Blocks: []block{drawn}}}}}, b.err
}

// Write writes the page. The same release always gives the same bytes.
func (p *Page) Write(w io.Writer) error {
	buffered := bufio.NewWriter(w)
	if err := pageTemplate.Execute(buffered, p.content); err != nil {
		return err
	}
	return buffered.Flush()
}

// IsAt reports whether the file at a path is a report.
func IsAt(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	start, _ := io.ReadAll(io.LimitReader(file, 256))
	return strings.Contains(string(start), `<meta name="generator" content="mi">`)
}

func (b *builder) figure(c *chart.Chart) template.HTML {
	svg, err := c.Inline()
	if b.err == nil {
		b.err = err
	}
	return template.HTML(svg) // The chart has escaped its text.
}
