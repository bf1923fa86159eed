package fault_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"testing"

	"github.com/mi/mi/fault"
)

func asFlag(s fault.Setting) string {
	return strings.TrimSpace("--" + string(s.Option) + " " + s.Value)
}

func Example() {
	err := fault.New(fault.Unsupported, "kind", "a quantile needs draws; use %s", fault.Set("kind", "multiple"))
	err = fmt.Errorf("survey.csv: %w", err)

	if f, ok := errors.AsType[*fault.Error](err); ok {
		fmt.Println(string(f.Code), string(f.Option))
	}
	fmt.Println(err)
	fmt.Println(fault.Word(err, asFlag))
	// Output:
	// unsupported kind
	// survey.csv: a quantile needs draws; use the option kind = multiple
	// survey.csv: a quantile needs draws; use --kind multiple
}

func TestWordReachesEveryDepthAndSparesUsersText(t *testing.T) {
	inner := fault.New(fault.MissingOption, "psu", "column %q needs %s", "the option psu", fault.Option("psu"))
	outer := fault.New(fault.InvalidDesign, "", "give %s: %w", fault.Option("strata"), fmt.Errorf("a.csv: %w", inner))
	joined := errors.Join(outer, fs.ErrNotExist, inner)

	const worded = `column "the option psu" needs --psu`
	want := "give --strata: a.csv: " + worded + "\nfile does not exist\n" + worded
	if got := fault.Word(joined, asFlag); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestDefaultKeepsTheFirstCodeAndTheCause(t *testing.T) {
	err := fault.Default(fault.InvalidData, fault.Default(fault.CannotRead, fs.ErrNotExist))
	f, _ := errors.AsType[*fault.Error](err)
	if f.Code != fault.CannotRead || !errors.Is(err, fs.ErrNotExist) || err.Error() != fs.ErrNotExist.Error() {
		t.Errorf("got %v with the code %s", err, f.Code)
	}
	if fault.Default(fault.CannotRead, nil) != nil {
		t.Error("nil became an error")
	}
	if _, coded := errors.AsType[*fault.Error](fault.Default(fault.CannotRead, context.Canceled)); coded {
		t.Error("an interruption was given a code")
	}
}
