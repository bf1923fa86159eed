package job

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/suggest"
)

// explain restates a TOML error in the job file's terms.
func explain(err error) error {
	if unknown, ok := errors.AsType[*toml.StrictMissingError](err); ok {
		first := unknown.Errors[0]
		line, _ := first.Position()
		return fault.New(fault.InvalidOption, "", "line %d: %s", line, explainUnknown(first.Key()))
	}
	problem, ok := errors.AsType[*toml.DecodeError](err)
	if !ok {
		return fault.Default(fault.CannotRead, err)
	}
	line, _ := problem.Position()
	message := strings.TrimPrefix(problem.Error(), "toml: ")
	code, option := fault.CannotRead, fault.Option("")
	key := problem.Key()
	wanted, rest := follow(key)
	if len(key) > 0 && len(rest) == 0 && strings.HasPrefix(message, "cannot ") {
		code, option = fault.InvalidOption, fault.Option(key[len(key)-1])
		message = fmt.Sprintf("%s must be %s", strings.Join(key, "."), describe(wanted))
	}
	if strings.Contains(message, "escape") {
		message += `; write a Windows path in 'single quotes', or with /`
	} else if strings.ContainsAny(problem.String(), "“”‘’\u00a0") {
		message += `; if a word processor has curled the quotes or changed the spaces, type them again in a text editor`
	}
	return fault.New(code, option, "line %d: %s\n%s", line, message, problem.String())
}

func explainUnknown(key toml.Key) string {
	table, rest := follow(key)
	if len(rest) == 0 {
		return fmt.Sprintf("unknown key %q", strings.Join(key, "."))
	}
	if slices.Contains(keysOf(reflect.TypeFor[file]()), rest[0]) {
		return fmt.Sprintf("the key %q belongs at the top of the file, before the first [table]", rest[0])
	}
	return fmt.Sprintf("unknown key %q; %s", rest[0], suggest.Hint(rest[0], keysOf(table)))
}

// follow walks a dotted key through the job file's structure as far as it is known.
func follow(key toml.Key) (reached reflect.Type, rest toml.Key) {
	reached = reflect.TypeFor[file]()
	for i, part := range key {
		if reached.Kind() == reflect.Slice {
			reached = reached.Elem()
		}
		if reached.Kind() == reflect.Map {
			reached = reached.Elem()
			continue
		}
		at := slices.Index(keysOf(reached), part)
		if at < 0 {
			return reached, key[i:]
		}
		reached = reached.Field(at).Type
	}
	return reached, nil
}

func keysOf(table reflect.Type) []string {
	var keys []string
	if table.Kind() == reflect.Struct {
		for field := range table.Fields() {
			keys = append(keys, field.Tag.Get("toml"))
		}
	}
	return keys
}

func describe(t reflect.Type) string {
	if t == reflect.TypeFor[[]literal]() {
		return "a list in [brackets] of numbers, or of text in quotes"
	}
	switch t.Kind() {
	case reflect.Pointer:
		return describe(t.Elem())
	case reflect.String:
		return "text in quotes"
	case reflect.Bool:
		return "true or false"
	case reflect.Int, reflect.Uint64:
		return "a whole number"
	case reflect.Float64:
		return "a number"
	case reflect.Slice:
		if t.Elem().Kind() == reflect.Struct {
			return "a table under a heading in [[double brackets]]"
		}
		return "a list in [brackets], each item " + describe(t.Elem())
	default:
		return "a table under a heading in [brackets]"
	}
}
