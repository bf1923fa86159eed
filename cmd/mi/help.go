package main

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

const groupAnnotation = "group"

// flagGroup marks the flags that a command gains before the returned function is called,
// so that its help lists them under a title.
func flagGroup(command *cobra.Command, title string) func() {
	earlier := map[string]bool{}
	command.Flags().SortFlags = false
	command.Flags().VisitAll(func(flag *pflag.Flag) { earlier[flag.Name] = true })
	return func() {
		command.Flags().VisitAll(func(flag *pflag.Flag) {
			if !earlier[flag.Name] {
				_ = command.Flags().SetAnnotation(flag.Name, groupAnnotation, []string{title})
			}
		})
	}
}

// printUsage is the part of the help that follows a command's description.
func printUsage(command *cobra.Command) error {
	var b strings.Builder
	if !command.HasAvailableSubCommands() {
		fmt.Fprintf(&b, "Usage:\n  %s\n", command.UseLine())
	} else {
		fmt.Fprintf(&b, "Usage:\n  %s COMMAND\n\nCommands:\n", command.CommandPath())
		for _, below := range command.Commands() {
			if below.IsAvailableCommand() {
				fmt.Fprintf(&b, "  %-12s %s\n", below.Name(), below.Short)
			}
		}
	}
	if command.HasExample() {
		fmt.Fprintf(&b, "\nExamples:\n%s\n", command.Example)
	}
	titles, lines := []string{"Flags"}, map[string]string{}
	command.Flags().SortFlags = false
	command.Flags().VisitAll(func(flag *pflag.Flag) {
		title := append(flag.Annotations[groupAnnotation], "Flags")[0]
		if lines[title] == "" && title != "Flags" {
			titles = append(titles, title)
		}
		lines[title] += flagHelp(flag)
	})
	for _, title := range titles {
		fmt.Fprintf(&b, "\n%s:\n%s", title, lines[title])
	}
	_, err := io.WriteString(command.OutOrStderr(), b.String())
	return err
}

func flagHelp(flag *pflag.Flag) string {
	const indent = 32
	value, usage := pflag.UnquoteUsage(flag)
	name := "      --" + flag.Name
	if flag.Shorthand != "" {
		name = "  -" + flag.Shorthand + ", --" + flag.Name
	}
	if flag.Value.Type() != "bool" {
		name += " " + value
	}
	if !slices.Contains([]string{"", "0", "false", "[]"}, flag.DefValue) {
		usage += " (default " + flag.DefValue + ")"
	}
	margin := "\n" + strings.Repeat(" ", indent)
	if len(name) > indent-2 {
		name += margin
	}
	return fmt.Sprintf("%-*s%s\n", indent, name, strings.Join(wrapped(usage, lineWidth-indent), margin))
}
