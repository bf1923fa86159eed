package kind

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/mi/mi/combine"
)

// These are part of the release format: a change would give old releases other standard errors,
// or publish what they withhold.
func TestWhatEachKindCallsFor(t *testing.T) {
	type want struct {
		rule         combine.Rule
		confidential bool
	}
	type shape struct {
		name string
		r    int
	}
	wants := map[shape]want{
		{"multiple", 1}:    {"barnard-rubin", false},
		{"mean", 1}:        {"conditional-mean", false},
		{"plugin", 1}:      {"robins-wang", false},
		{"nested", 2}:      {"nested", false},
		{"measurement", 1}: {"barnard-rubin", false},
		{"measurement", 2}: {"external-validation", true},
		{"partial", 1}:     {"partial-synthetic", true},
		{"partial", 2}:     {"missing-synthetic", true},
		{"full", 1}:        {"full-synthetic", true},
	}
	for _, name := range Names[string](nil) {
		for r := 1; r <= 2; r++ {
			traits := Of(name)
			var got want
			if traits.Allows(1, r) {
				got = want{traits.Rules(r)[0], traits.Confidential(r)}
			}
			if got != wants[shape{name, r}] {
				t.Errorf("%s with r = %d: got %+v, want %+v", name, r, got, wants[shape{name, r}])
			}
		}
	}
	if Of("mean").Allows(2, 1) || !Of("multiple").Allows(2, 1) || Of("multiple").Allows(0, 1) {
		t.Error("only a mean release is limited to one file, and every release needs one")
	}
	plain := Of("no such kind")
	if plain.IsRelease() || plain.Allows(1, 1) || !slices.Equal(plain.Rules(1), []combine.Rule{"complete"}) {
		t.Errorf("an unknown kind has the traits %+v", plain)
	}
}

var placeholder = regexp.MustCompile(`\{(rows|m|m times|r|where|filled|replaced|first stage)\}`)

func TestEveryRowIsConsistent(t *testing.T) {
	for i, traits := range table {
		name := traits.Name
		if slices.Index(Names[string](nil), name) != i {
			t.Errorf("%s is listed twice", name)
		}
		if traits.Needs != "" && !traits.Takes(traits.Needs) {
			t.Errorf("%s needs an option that it does not take", name)
		}
		if traits.NewUnits && !traits.Synthetic || traits.Synthetic != (traits.Help == "") {
			t.Errorf("%s has traits that contradict each other, or lacks its help", name)
		}
		for _, option := range traits.Options {
			if takers := Names[string](func(other Traits) bool { return other.Takes(option) }); len(takers) > 1 {
				t.Errorf("%s is not one kind's own: %s", option, takers)
			}
		}
		for r := 1; r <= 2; r++ {
			if traits.Allows(1, r) {
				checkLayout(t, traits, r)
			}
		}
	}
}

func checkLayout(t *testing.T, traits Traits, r int) {
	t.Helper()
	rules := traits.Rules(r)
	if rules[0].TwoStage() != (r > 1) {
		t.Errorf("%s with r = %d calls for %s", traits.Name, r, rules[0])
	}
	for _, rule := range rules {
		if !slices.Contains(combine.Rules(), rule) || rule.TwoStage() && r == 1 {
			t.Errorf("%s with r = %d cannot have the rule %s", traits.Name, r, rule)
		}
	}
	words := placeholder.ReplaceAllString(traits.Sentence(r), "")
	if words == "" || strings.ContainsAny(words, "{}") {
		t.Errorf("%s with r = %d has the sentence %q", traits.Name, r, traits.Sentence(r))
	}
}
