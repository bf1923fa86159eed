package main

import (
	"flag"
	"go/ast"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/mi/mi/impute"
	"github.com/mi/mi/internal/app/job"
	"github.com/mi/mi/internal/check"
)

var update = flag.Bool("update", false, "add new names to api/names.txt; none is ever removed")

// TestNamesAreFrozen holds the names that users' scripts depend on to the list in api/names.txt.
func TestNamesAreFrozen(t *testing.T) {
	path := check.Root("api/names.txt")
	text, err := os.ReadFile(path)
	check.OK(t, err)
	listed := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' || r == '\r' })

	source := productSource(t)
	present := slices.Concat(
		commandNames(newRootCommand()),
		prefixed("family ", impute.Families()),
		prefixed("job ", job.Keys()),
		jsonNames(t, source),
		prefixed("warning ", warningCodes(t, source)),
		prefixed("error ", errorCodes(source)),
	)
	for _, name := range without(listed, present) {
		t.Errorf("%q is gone, and scripts may depend on it; put it back", name)
	}
	added := without(present, listed)
	if *update {
		all := slices.Sorted(slices.Values(append(listed, added...)))
		check.OK(t, os.WriteFile(path, []byte(strings.Join(all, "\n")+"\n"), 0o666))
	} else if len(added) > 0 {
		t.Errorf("these names are new; freeze them with go test ./cmd/mi -run NamesAreFrozen -update\n%s",
			strings.Join(added, "\n"))
	}
}

func prefixed[Name ~string](prefix string, names []Name) (lines []string) {
	for _, name := range names {
		lines = append(lines, prefix+string(name))
	}
	return lines
}

// without returns the names that are not among the others, sorted and each once.
func without(names, others []string) []string {
	names = slices.Compact(slices.Sorted(slices.Values(names)))
	return slices.DeleteFunc(names, func(name string) bool { return slices.Contains(others, name) })
}

// commandNames lists a command and those below it, with their flags, shorthands and choices.
func commandNames(command *cobra.Command) []string {
	command.InitDefaultHelpFlag()
	command.InitDefaultVersionFlag()
	path := command.CommandPath()
	names := append(prefixed("argument "+path+" ", command.ValidArgs), "command "+path)
	command.Flags().VisitAll(func(flag *pflag.Flag) {
		long := path + " --" + flag.Name
		names = append(names, "flag "+long)
		if flag.Shorthand != "" {
			names = append(names, "shorthand "+long+" -"+flag.Shorthand)
		}
		if complete, ok := command.GetFlagCompletionFunc(flag.Name); ok {
			choices, _ := complete(command, nil, "")
			names = append(names, prefixed("choice "+long+" ", choices)...)
		}
	})
	for _, below := range command.Commands() {
		names = append(names, commandNames(below)...)
	}
	return names
}

// errorCodes lists the constants of the type fault.Code.
func errorCodes(source []sourceFile) (codes []string) {
	for _, file := range source {
		for _, spec := range nodesOf[*ast.ValueSpec](file.File) {
			typeName := nameOf(spec.Type)
			isCode := typeName == "fault.Code" || typeName == "Code" && file.Name.Name == "fault"
			if isCode && len(spec.Values) == 1 && stringOf(spec.Values[0]) != "" {
				codes = append(codes, stringOf(spec.Values[0]))
			}
		}
	}
	return codes
}

var (
	codeShape     = regexp.MustCompile(`^[a-z]+(-[a-z]+)*$`)
	warningHelper = regexp.MustCompile(`(?i)(warn\w*|\.add|\.note)$`)
)

// warningCodes lists the codes that the source can issue. A documented code counts wherever it is
// passed to a function or stored in a field or a variable, so the functions are free to change. A code
// that is only compared or looked up does not count. An undocumented one is recognised if it is the
// field Code, or comes before a sentence in a call to the likes of warn.
func warningCodes(t *testing.T, source []sourceFile) (codes []string) {
	t.Helper()
	documented := documentedWarnings(t)
	consider := func(value ast.Expr, surely bool) {
		code := stringOf(value)
		if slices.Contains(documented, code) || surely && codeShape.MatchString(code) {
			codes = append(codes, code)
		}
	}
	for _, file := range source {
		for _, field := range nodesOf[*ast.KeyValueExpr](file.File) {
			consider(field.Value, nameOf(field.Key) == "Code")
		}
		for _, value := range storedValues(file.File) {
			consider(value, false)
		}
		for _, call := range nodesOf[*ast.CallExpr](file.File) {
			warns := warningHelper.MatchString(nameOf(call.Fun)) && slices.ContainsFunc(call.Args, isSentence)
			for i, argument := range call.Args {
				consider(argument, warns && i == 0)
			}
		}
	}
	return codes
}

// storedValues returns what a file declares, assigns, or puts in a struct by position.
func storedValues(file *ast.File) (values []ast.Expr) {
	for node := range ast.Preorder(file) {
		switch node := node.(type) {
		case *ast.ValueSpec:
			values = append(values, node.Values...)
		case *ast.AssignStmt:
			values = append(values, node.Rhs...)
		case *ast.CompositeLit:
			if _, isList := node.Type.(*ast.ArrayType); !isList {
				values = append(values, node.Elts...)
			}
		}
	}
	return values
}

func isSentence(e ast.Expr) bool { return len(strings.Fields(stringOf(e))) > 6 }

// documentedWarnings returns the codes in the first column of the table of warnings.
func documentedWarnings(t *testing.T) (codes []string) {
	t.Helper()
	page, err := os.ReadFile(check.Root("docs/results.md"))
	check.OK(t, err)
	_, section, _ := strings.Cut(string(page), "\n## Warnings")
	section, _, _ = strings.Cut(section, "\n## ")
	for line := range strings.Lines(section) {
		if cells := strings.Split(line, "|"); len(cells) > 1 && strings.Contains(cells[1], "`") {
			codes = append(codes, strings.Fields(strings.NewReplacer("`", "", ",", "").Replace(cells[1]))...)
		}
	}
	return codes
}
