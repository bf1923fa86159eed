package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/cobra/doc"
	"github.com/spf13/pflag"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/durable"
)

func newManCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "man DIR",
		Short:   "Write the manual pages to a directory",
		Example: "  mi man man1   # then: man -l man1/mi-impute.1",
		Args:    arguments("DIR"),
		RunE: work(func(_ context.Context, c *console, args []string) error {
			if err := os.MkdirAll(args[0], 0o777); err != nil {
				return fault.Default(fault.CannotWrite, err)
			}
			pages, err := writeManPages(newRootCommand(), args[0])
			if err == nil {
				_, err = fmt.Fprintf(c.out, "Wrote %d pages to %s.\n", pages, args[0])
			}
			return err
		}),
	}
}

// literal is for the generator, which reads the help as Markdown.
var literal = strings.NewReplacer("_", `\_`, "*", `\*`, "<", `\<`, "`", "").Replace

func writeManPages(command *cobra.Command, dir string) (pages int, err error) {
	var long strings.Builder
	for line := range strings.Lines(command.Long) {
		if strings.HasPrefix(line, "  ") {
			long.WriteString("  " + line) // A block of code, which is kept as it is.
		} else {
			long.WriteString(literal(line))
		}
	}
	command.Long, command.DisableAutoGenTag = long.String(), true
	command.Flags().VisitAll(func(flag *pflag.Flag) { flag.Usage = literal(flag.Usage) })
	path := filepath.Join(dir, strings.ReplaceAll(command.CommandPath(), " ", "-")+".1")
	err = durable.WriteFile(path, func(w io.Writer) error {
		return doc.GenMan(command, &doc.GenManHeader{Source: "mi", Manual: "mi manual"}, w)
	})
	for _, below := range command.Commands() {
		if below.IsAvailableCommand() && err == nil {
			var more int
			more, err = writeManPages(below, dir)
			pages += more
		}
	}
	return pages + 1, err
}
