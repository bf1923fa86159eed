package main

import (
	"bytes"
	"context"
	"encoding/json"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/parallel"
	"github.com/mi/mi/internal/check"
)

// failInJSON runs a command line whose standard error must be one JSON object, and its output empty.
func failInJSON(ctx context.Context, t *testing.T, root *cobra.Command, args ...string) failure {
	t.Helper()
	var (
		stdout, stderr bytes.Buffer
		f              failure
	)
	status := execute(ctx, root, args, &stdout, &stderr)
	if err := json.Unmarshal(stderr.Bytes(), &f); err != nil || stdout.Len() > 0 {
		t.Fatalf("mi %s: %v\n%s%s", args, err, &stdout, &stderr)
	}
	f.status = status
	return f
}

func TestAFailureInJSON(t *testing.T) {
	enterScratch(t)
	for name, content := range map[string]string{
		"d.csv":      "y,w,h,word\n1.5,1,a,x\n,2,a,y\n2.5,-1,a,x\n4,1,b,y\n",
		"again.toml": "input = 'd.csv'\noutput = 'made'\n",
		"typed.toml": "input = 'd.csv'\noutput = 'new'\ndesign.df = 'many'\n",
	} {
		check.OK(t, os.WriteFile(name, []byte(content), 0o600))
	}
	runCommands(t, "mi impute d.csv -o made --model y~1")

	for _, c := range []struct {
		line   string
		status int
		code   fault.Code
		option fault.Option
	}{
		{"analyse d.csv", 2, codeUsage, ""},
		{"analyze d.csv", 2, codeUsage, ""},
		{"analyze d.csv mean(y) --bogus", 2, codeUsage, ""},
		{"analyze d.csv mean(y) --level 95", 2, fault.InvalidOption, "level"},
		{"analyze d.csv mean(y) --lonely-psu no", 2, fault.InvalidOption, "lonely_psu"},
		{"impute d.csv -o new -m 0", 2, fault.InvalidOption, "m"},
		{"impute d.csv", 2, fault.MissingOption, "output"},
		{"import d.csv -o new --original-rows 9", 2, fault.ConflictingOptions, "original_rows"},
		{"import d.csv -o new", 1, fault.MissingOption, "imputation"},
		{"impute d.csv -o new --model y~*", 1, fault.InvalidFormula, ""},
		{"analyze d.csv mean(y", 1, fault.InvalidFormula, ""},
		{"analyze d.csv mean(z)", 1, fault.UnknownColumn, ""},
		{"impute d.csv -o made", 1, fault.OutputExists, "force"},
		{"run again.toml", 1, fault.OutputExists, "force"},
		{"run typed.toml", 1, fault.InvalidOption, "df"},
		{"run absent.toml", 1, fault.CannotRead, ""},
		{"analyze testdata/.. mean(y)", 1, fault.InvalidRelease, ""},
		{"assess made d.csv", 1, fault.Unsupported, ""},
	} {
		words := strings.Fields(c.line)
		var text bytes.Buffer
		if status := run(t.Context(), words, &text, &text); status != c.status {
			t.Errorf("mi %s: exit status %d", c.line, status)
		}
		for _, args := range [][]string{
			slices.Concat(words, []string{"--format", "json"}),
			slices.Concat(words[:1], []string{"--format=json"}, words[1:]),
		} {
			f := failInJSON(t.Context(), t, newRootCommand(), args...)
			var option fault.Option
			if f.Option != nil {
				option = *f.Option
			}
			sameMessage := strings.HasPrefix(text.String(), "mi: "+f.Message+"\n")
			if f.status != c.status || f.Code != c.code || option != c.option || !sameMessage {
				t.Errorf("mi %s: got %d, %s, %q: %s", args, f.status, f.Code, string(option), f.Message)
			}
		}
	}
}

func TestWarningsGoInsideAFailureInJSON(t *testing.T) {
	t.Chdir(t.TempDir())
	check.OK(t, os.WriteFile("latin.csv", []byte("y,town\n1,Orl\xe9ans\n2,N\xeemes\n"), 0o600))
	f := failInJSON(t.Context(), t, newRootCommand(), "import", "latin.csv", "-o", "new", "--format", "json")
	if len(f.Warnings) != 1 || f.Warnings[0].Code != "file-assumed" {
		t.Errorf("got %+v", f)
	}
	var stdout, stderr bytes.Buffer
	run(t.Context(), []string{"describe", "latin.csv", "--format", "json"}, &stdout, &stderr)
	if !strings.HasPrefix(stderr.String(), "warning (file-assumed)") {
		t.Errorf("on success, the log was %q", &stderr)
	}
}

func TestAnInterruptionAndABugInJSON(t *testing.T) {
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	f := failInJSON(cancelled, t, newRootCommand(), "simulate", "binomial", "--format", "json")
	if f.Code != codeInterrupted || f.status != exitFailure {
		t.Errorf("got %+v", f)
	}
	for _, bug := range []func(context.Context, *console, []string) error{
		func(context.Context, *console, []string) error { panic("in the command") },
		func(ctx context.Context, _ *console, _ []string) error {
			return fault.Default(fault.InvalidData, parallel.For(ctx, 2, 2, func(_, _ int) error { panic("in a worker") }))
		},
	} {
		root := &cobra.Command{RunE: work(bug), SilenceErrors: true, SilenceUsage: true}
		addFormatFlag(root)
		if f := failInJSON(t.Context(), t, root, "--format", "json"); f.Code != fault.Internal || f.status != exitFailure {
			t.Errorf("got %+v", f)
		}
	}
}

func TestAdviceOnTheCommandLineNamesOnlyRealFlags(t *testing.T) {
	for setting, want := range map[fault.Setting]string{
		fault.Set("m", "20"):              "-m 20",
		fault.Set("predictors", "y ~ x"):  "--model 'y ~ x'",
		fault.Set("tests", ""):            "--test",
		fault.Set("lonely_psu", "adjust"): "--lonely-psu adjust",
		fault.Set("bounds", "[0, inf]"):   "variables.NAME.bounds = [0, inf] in a job file",
	} {
		if got := failureOf(fault.New(fault.InvalidData, "", "%s", setting)).Message; got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
