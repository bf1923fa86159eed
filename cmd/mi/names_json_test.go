package main

import (
	"bytes"
	"encoding/json"
	"go/ast"
	"os"
	"path"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/check"
)

// jsonCommands are command lines that between them print every key, by the document that they print.
// A key of the manifest or the design that they omit is found from its type.
var jsonCommands = []struct{ document, line string }{
	{"manifest", "impute testdata/households.csv -o draws -m 2 --seed 1 --model income~age --compact"},
	{"manifest", "impute testdata/households.csv -o means --kind mean --model income~age"},
	{"manifest", "synthesize testdata/households.csv -o nests -m 2 -r 2 --seed 1 --replace income --model income~age"},
	{"manifest", "import testdata/stacked.csv -o imported"},
	{"result", "run testdata/nhanes.toml"},
	{"result", "analyze draws logit(I(income>45)~age) --test age --covariance --where age>20"},
	{"result", "analyze means mean(income) --by region --weights wt --deff"},
	{"result", "analyze nests mean(income)"},
	{"result", "analyze draws table(region,urban)"},
	{"result", "analyze draws lm(income~ns(age,2)) --where age>20"},
	{"result", "analyze labelled.dta prop(race) --by race"},
	{"result", "analyze testdata/nhanes.parquet mean(HI_CHOL) --interval korn-graubard --where SDMVSTRA==75&SDMVPSU==1 " +
		"--psu SDMVPSU --domain-df design --standardize testdata/standard_ages.csv"},
	{"result", "combine testdata/estimates.csv --rule rubin"},
	{"table1", "table1 draws --by tenure --where age>20"},
	{"table1", "table1 labelled.dta"},
	{"assess", "assess nests testdata/households.csv mean(income) --by region"},
	{"check", "check testdata/households.csv -m 2 --weights wt --hide income,tenure,wt --against linear"},
	{"describe", "describe testdata/households.csv"},
	{"describe", "describe odd.csv"},
	{"describe", "describe labelled.dta"},
	{"fieller-creasey", "simulate fieller-creasey --trials 2"},
	{"coverage", "simulate coverage --trials 2 --scenario normal,nested --defaults linear"},
	{"study", "simulate uncongenial --trials 2"},
}

// jsonNames lists each document's keys as paths, such as "json result estimates[].se".
func jsonNames(t *testing.T, source []sourceFile) (names []string) {
	t.Helper()
	enterScratch(t)
	writeDescribedFiles(t)
	for _, command := range jsonCommands {
		var stdout, stderr bytes.Buffer
		if run(t.Context(), strings.Fields(command.line+" --format json"), &stdout, &stderr) != 0 {
			t.Fatalf("mi %s: %s", command.line, &stderr)
		}
		names = append(names, prefixed("json "+command.document+" ", keysInText(t, stdout.Bytes()))...)
	}

	manifestKeys := keysOfType(reflect.TypeFor[release.Manifest](), "")
	names = slices.Concat(names,
		prefixed("json manifest ", manifestKeys),
		prefixed("json release.json ", manifestKeys),
		prefixed("json release.json ", keysInWrittenManifests(t)),
		prefixed("json result design.", keysOfType(reflect.TypeFor[survey.Spec](), "")),
		prefixed("json result warnings[].", keysOfType(reflect.TypeFor[release.Warning](), "")),
		prefixed("json failure ", keysOfType(reflect.TypeFor[failure](), "")),
		prefixed("json assess warnings[].", keysOfType(reflect.TypeFor[release.Warning](), "")),
	)
	requireEveryTag(t, source, names)
	return names
}

// writeDescribedFiles makes data with each of the oddities that mi describe has a key for.
func writeDescribedFiles(t *testing.T) {
	t.Helper()
	odd := "code,income,job,pay\n99,refused,no,\n" + strings.Repeat("1,10,yes,5\n2,20,no,\n2,35,yes,7\n1,47,no,\n", 30)
	check.OK(t, os.WriteFile("odd.csv", []byte(odd), 0o600))
	content, err := os.ReadFile(check.Testdata("haven/stata14.dta"))
	check.OK(t, err)
	check.OK(t, os.WriteFile("labelled.dta", content, 0o600))
}

func keysInWrittenManifests(t *testing.T) (keys []string) {
	t.Helper()
	const replicated = "impute testdata/apistrat.csv -o replicated -m 2 --model api00~1 --weights pw " +
		"--replicates f.* --replicate-method bootstrap --replicate-multipliers " +
		"--replicate-file testdata/apistrat_replicates.csv --replicate-id snum"
	var output bytes.Buffer
	if run(t.Context(), strings.Fields(replicated), &output, &output) != 0 {
		t.Fatal(&output)
	}
	paths, err := filepath.Glob("*/" + release.ManifestName)
	check.OK(t, err)
	for _, path := range paths {
		text, err := os.ReadFile(path)
		check.OK(t, err)
		keys = append(keys, keysInText(t, text)...)
	}
	return keys
}

func keysInText(t *testing.T, text []byte) []string {
	t.Helper()
	var document any
	check.OK(t, json.Unmarshal(text, &document))
	return keysInValue(document, "")
}

func keysInValue(value any, path string) (keys []string) {
	switch value := value.(type) {
	case []any:
		for _, item := range value {
			keys = append(keys, keysInValue(item, path+"[]")...)
		}
	case map[string]any:
		for key, item := range value {
			below := strings.TrimPrefix(path+"."+key, ".")
			keys = append(keys, below)
			if key != "by" && !strings.HasSuffix(key, "_labels") { // Its keys are the user's columns.
				keys = append(keys, keysInValue(item, below)...)
			}
		}
	}
	return keys
}

func keysOfType(t reflect.Type, path string) (keys []string) {
	switch t.Kind() {
	case reflect.Pointer:
		return keysOfType(t.Elem(), path)
	case reflect.Slice:
		return keysOfType(t.Elem(), path+"[]")
	case reflect.Struct:
		for field := range t.Fields() {
			key, _, _ := strings.Cut(field.Tag.Get("json"), ",")
			if key == "" && field.Anonymous {
				keys = append(keys, keysOfType(field.Type, path)...)
			} else if key != "" && key != "-" {
				below := strings.TrimPrefix(path+"."+key, ".")
				keys = append(append(keys, below), keysOfType(field.Type, below)...)
			}
		}
	default:
	}
	return keys
}

// requireEveryTag finds a key that would escape the list because no command above prints it.
func requireEveryTag(t *testing.T, source []sourceFile, names []string) {
	t.Helper()
	printed := map[string]bool{"": true, "-": true}
	for _, name := range names {
		printed[name[strings.LastIndexAny(name, " .")+1:]] = true
	}
	printing := []string{"cmd/mi", "analysis", "internal/app/disclosure", "internal/app/holdout", "internal/app/simulate"}
	for _, file := range source {
		for _, field := range nodesOf[*ast.Field](file.File) {
			if field.Tag == nil || !slices.Contains(printing, path.Dir(file.path)) {
				continue
			}
			key, _, _ := strings.Cut(reflect.StructTag(stringOf(field.Tag)).Get("json"), ",")
			if !printed[key] {
				t.Errorf("%s has the JSON key %q; add a line that prints it to jsonCommands", file.path, key)
			}
		}
	}
}
