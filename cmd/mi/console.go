package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"unicode"

	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"
	"golang.org/x/term"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/app/job"
)

// console is where a command prints: results to out, everything else to log.
type console struct {
	out, log io.Writer
	stderr   io.Writer // where the log ends up, and where bars are drawn
	terminal bool      // whether that is one
	// fromJobFile says that the settings came from a job file, so that an error should name its keys.
	fromJobFile bool

	held         *bytes.Buffer // the log, until the command succeeds
	heldWarnings []release.Warning

	mu      sync.Mutex // Stages can overlap.
	bars    *mpb.Progress
	started []*mpb.Bar
}

func newConsole(out, log io.Writer) *console {
	file, ok := log.(*os.File)
	terminal := ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb"
	return &console{out: out, log: log, stderr: log, terminal: terminal}
}

// hold keeps the log back until flush, so that a failure in JSON is alone on standard error.
func (c *console) hold() {
	c.held = new(bytes.Buffer)
	c.log = c.held
}

func (c *console) flush() {
	if c.held != nil {
		c.stopProgress()
		_, _ = c.held.WriteTo(c.stderr) // As for the rest of the log.
	}
}

// progress returns the callback that draws a stage's bar, or nil off a terminal.
func (c *console) progress(stage string) func(done, total int) {
	if !c.terminal {
		return nil
	}
	var bar *mpb.Bar
	return func(done, total int) {
		if total == 0 {
			return
		}
		c.mu.Lock()
		defer c.mu.Unlock()
		if c.bars == nil {
			c.bars = mpb.New(mpb.WithOutput(c.stderr), mpb.WithWidth(40))
		}
		if bar == nil {
			bar = c.bars.AddBar(int64(total), mpb.BarRemoveOnComplete(),
				mpb.PrependDecorators(decor.Name(stage, decor.WC{W: 11, C: decor.DindentRight})),
				mpb.AppendDecorators(decor.CountersNoUnit("%d/%d  "), decor.Elapsed(decor.ET_STYLE_GO)))
			c.started = append(c.started, bar)
		}
		bar.SetCurrent(int64(done))
	}
}

// stopProgress clears the bars, so that other output can follow.
func (c *console) stopProgress() {
	for _, bar := range c.started {
		bar.Abort(true)
	}
	if c.bars != nil {
		c.bars.Wait()
	}
	c.bars, c.started = nil, nil
}

// open passes on what had to be assumed to read a file.
func (c *console) open(ctx context.Context, reading arrowio.ReadOptions, path string) (*arrowio.Table, error) {
	table, err := reading.Open(ctx, path)
	if err == nil {
		c.warn(job.Assumptions(table))
	}
	return table, err
}

// warn prints a warning that many variables share only once.
func (c *console) warn(warnings []release.Warning) {
	const mostAlike = 3
	if c.held != nil {
		c.heldWarnings = append(c.heldWarnings, warnings...)
	}
	var shown []string
	for _, warning := range warnings {
		var alike []string
		for _, other := range warnings {
			if other.Code == warning.Code && other.Variable != "" && other != warning {
				alike = append(alike, other.Variable)
			}
		}
		line := fmt.Sprintf("warning (%s): %s", warning.Code, warning.Message)
		if len(alike) < mostAlike {
			c.note(line)
		} else if !slices.Contains(shown, warning.Code) {
			shown = append(shown, warning.Code)
			c.note(line)
			c.note("  Likewise: " + strings.Join(alike, ", "))
		}
	}
}

// note is wrapped only on a terminal, so that a log has a line for each.
func (c *console) note(line string) {
	line = printable(line, "")
	if c.terminal {
		fmt.Fprint(c.log, paragraph(line))
	} else {
		fmt.Fprintln(c.log, line)
	}
}

// printable escapes control characters other than those kept, so that a label
// from a data file cannot drive the terminal.
func printable(text, kept string) string {
	var b strings.Builder
	for _, r := range text {
		if unicode.IsControl(r) && !strings.ContainsRune(kept, r) {
			b.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}
