package job

import (
	"cmp"
	"errors"
	"reflect"
	"slices"
	"strings"

	"github.com/mi/mi/fault"
)

// anyVariable stands for a variable's name in the path of a key.
const anyVariable = "NAME"

// key is something that a job file can set.
type key struct {
	path  string // such as "design.weights"
	value reflect.Type
}

// Keys lists what a job file can set, as dotted paths: "seed", "design.weights", "variables.NAME.family".
func Keys() (paths []string) {
	for _, k := range keysUnder(reflect.TypeFor[file](), "") {
		paths = append(paths, k.path)
	}
	return paths
}

func keysUnder(table reflect.Type, prefix string) (keys []key) {
	for field := range table.Fields() {
		name, inner := field.Tag.Get("toml"), field.Type
		if name == "" || name == "-" {
			continue
		}
		path := prefix + name
		if inner.Kind() == reflect.Map {
			path += "." + anyVariable
		}
		if inner.Kind() == reflect.Map || inner.Kind() == reflect.Slice {
			inner = inner.Elem()
		}
		if inner.Kind() == reflect.Struct && inner != reflect.TypeFor[literal]() {
			keys = append(keys, keysUnder(inner, path+".")...)
		} else {
			keys = append(keys, key{path, field.Type})
		}
	}
	return keys
}

// analysisError marks a failure in a job's analyses, where the option "where" is not that of synthesis.
type analysisError struct{ error }

func (e analysisError) Unwrap() error { return e.error }

func inAnalysis(err error) error {
	if err == nil {
		return nil
	}
	return analysisError{err}
}

// synonyms has the options that are named after a flag, and whose key has another name.
var synonyms = map[fault.Option]fault.Option{"model": "predictors", "test": "tests", "imputations": "m", "draws": "r"}

// KeyName returns the name that an option has in a job file.
func KeyName(option fault.Option) fault.Option { return cmp.Or(synonyms[option], option) }

// Word returns a setting that an error names as it is written in a job file, or "" if it has no key.
func Word(s fault.Setting, err error) string {
	if slices.ContainsFunc(Keys(), func(path string) bool { return strings.HasPrefix(path, string(s.Option)+".") }) {
		return "the table " + string(s.Option)
	}
	name := "." + string(KeyName(s.Option))
	keys := slices.DeleteFunc(keysUnder(reflect.TypeFor[file](), ""), func(k key) bool {
		return !strings.HasSuffix("."+k.path, name)
	})
	if len(keys) == 0 {
		return ""
	}
	chosen := keys[0]
	_, analyzing := errors.AsType[analysisError](err)
	for _, k := range keys {
		if strings.HasPrefix(k.path, "analysis.") == analyzing {
			chosen = k
			break
		}
	}
	return chosen.with(s.Value)
}

// with returns the key set to a value that is written as for a flag.
func (k key) with(value string) string {
	if k.value.Kind() == reflect.Bool {
		return k.path + " = " + cmp.Or(value, "true")
	}
	if value == "" {
		return "the key " + k.path
	}
	if len(value) > 2 && value[0] == '\'' && value[len(value)-1] == '\'' {
		value = value[1 : len(value)-1] // The quotes were for the shell.
	}
	path := k.path
	if strings.Contains(path, anyVariable) {
		// A flag names the variable in its value: y=normal, or y ~ x.
		if at := strings.IndexAny(value, "=~"); at > 0 && !strings.HasSuffix(path, ".universe") {
			variable := strings.Trim(value[:at], " `")
			path = strings.Replace(path, anyVariable, asKey(variable), 1)
			value = strings.TrimSpace(value[at+1:])
		}
	}
	return path + " = " + asValue(value, k.value)
}

// asValue writes text as a TOML value of a type.
func asValue(text string, t reflect.Type) string {
	switch {
	case t.Kind() == reflect.String:
		return quoted(text)
	case t.Kind() == reflect.Slice && !strings.HasPrefix(text, "["):
		return list(strings.Split(text, ","), func(item string) string {
			return asValue(strings.TrimSpace(item), t.Elem())
		})
	}
	return text
}
