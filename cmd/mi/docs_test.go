package main

import (
	"bytes"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"github.com/mi/mi/internal/app/job"
	"github.com/mi/mi/internal/check"
)

var (
	shellBlock = regexp.MustCompile("(?s)```sh\n(.*?)```")
	miCommand  = regexp.MustCompile(`(?m)^\s*(?:mi|go run \./cmd/mi) (.*)$`)
	shellWord  = regexp.MustCompile(`'[^']*'|#.*|\S+`)
)

// runCommands runs, in order, the mi commands in a shell script.
func runCommands(t *testing.T, script string) (ran int) {
	t.Helper()
	for _, line := range miCommand.FindAllStringSubmatch(strings.ReplaceAll(script, "\\\n", " "), -1) {
		var args []string
		for _, word := range shellWord.FindAllString(line[1], -1) {
			if !strings.HasPrefix(word, "#") {
				args = append(args, strings.Trim(word, "'"))
			}
		}
		var stdout, stderr bytes.Buffer
		if status := run(t.Context(), args, &stdout, &stderr); status != 0 {
			t.Errorf("mi %s: exit status %d\n%s", line[1], status, &stderr)
		}
		if wide := tooWide(stdout.String()); wide != "" && !strings.Contains(line[1], "--format") && args[0] != "completion" {
			t.Errorf("mi %s printed a line that is too wide:\n%s", line[1], wide)
		}
		ran++
	}
	return ran
}

func enterScratch(t *testing.T) {
	t.Helper()
	dir := t.TempDir()
	check.OK(t, copyData(dir))
	t.Chdir(dir)
}

// TestDocumentedCommands runs every block marked sh. Slow commands are in blocks marked text.
func TestDocumentedCommands(t *testing.T) {
	pages, err := filepath.Glob(check.Root("docs/*.md"))
	check.OK(t, err)
	ran := 0
	for _, page := range append(pages, check.Root("README.md")) {
		text, err := os.ReadFile(page)
		check.OK(t, err)
		enterScratch(t)
		for _, block := range shellBlock.FindAllStringSubmatch(strings.ReplaceAll(string(text), "\r", ""), -1) {
			ran += runCommands(t, block[1])
		}
	}
	if ran == 0 {
		t.Error("no command was found")
	}
}

func TestHelpExamples(t *testing.T) {
	root := newRootCommand()
	for _, command := range append(root.Commands(), root) {
		enterScratch(t)
		if runCommands(t, command.Example) == 0 {
			t.Errorf("%s has no example", command.CommandPath())
		}
	}
}

func TestEveryFlagKeyAndWarningIsDocumented(t *testing.T) {
	pages, err := filepath.Glob(check.Root("docs/*.md"))
	check.OK(t, err)
	var docs strings.Builder
	for _, page := range pages {
		text, err := os.ReadFile(page)
		check.OK(t, err)
		docs.Write(text)
	}
	source := productSource(t)
	names := append(warningCodes(t, source), errorCodes(source)...)
	for _, command := range newRootCommand().Commands() {
		names = append(names, "mi "+command.Name())
		command.Flags().VisitAll(func(flag *pflag.Flag) { names = append(names, "--"+flag.Name) })
	}
	for _, key := range job.Keys() {
		names = append(names, key[strings.LastIndex(key, ".")+1:])
	}
	for _, name := range names {
		if !strings.Contains(docs.String(), name) {
			t.Errorf("%s is not in the documentation", name)
		}
	}
}
