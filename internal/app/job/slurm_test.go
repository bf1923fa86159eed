package job

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/mi/mi/internal/check"
)

func TestArraysHoldEachPartOnceWithinTheLimits(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		parts := slices.Sorted(slices.Values(rapid.SliceOfDistinct(rapid.IntRange(1, 60), rapid.ID).Draw(t, "parts")))
		limits := arrayLimits{size: rapid.IntRange(1, 70).Draw(t, "size"), tasks: rapid.IntRange(1, 70).Draw(t, "tasks")}
		var got []int
		for _, a := range limits.split(parts) {
			if len(a.indices) > limits.tasks || slices.Min(a.indices) < 0 || slices.Max(a.indices) >= limits.size {
				t.Fatalf("Slurm would refuse the indices %v", a.indices)
			}
			for _, index := range a.indices {
				got = append(got, a.offset+index)
			}
		}
		if !slices.Equal(got, parts) {
			t.Fatalf("the arrays make the parts %v", got)
		}
	})
}

func TestParseLimits(t *testing.T) {
	for config, want := range map[string]arrayLimits{
		"":                                     {1001, 1001},
		"Licenses = a\nMaxArraySize     = 4\n": {4, 4},
		"MaxArraySize = 90\nSchedulerParameters = defer,max_array_tasks=8\n": {90, 8},
	} {
		if got, err := parseLimits(config); err != nil || got != want {
			t.Errorf("%q: got %v (%v), want %v", config, got, err, want)
		}
	}
	_, err := parseLimits("MaxArraySize = 0")
	check.Error(t, err, "no job arrays")
}

func TestTakeThrottle(t *testing.T) {
	for _, given := range []string{"--array=%4", "--array %4", "--arr=%4", "-a %4", "-a%4"} {
		rest, throttle, err := takeThrottle(strings.Fields("-A lab " + given + " --deadline=noon"))
		if err != nil || throttle != "%4" || strings.Join(rest, " ") != "-A lab --deadline=noon" {
			t.Errorf("%s: got %q and %q (%v)", given, rest, throttle, err)
		}
	}
	for _, given := range []string{"--array=1-9%4", "-a1-9", "--array", "--array=%0", "-dafterok:1", "--dep=x", "--wrap=x"} {
		_, _, err := takeThrottle([]string{given})
		check.Error(t, err, "itself; leave it out")
	}
}

func TestLogsFolderIsNoPattern(t *testing.T) {
	got := filepath.ToSlash(queue{logs: "/100%j"}.logTo("part-%a.log"))
	if want := "--output=/100%%j/part-%a.log"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	_, err := Job{Output: filepath.Join(t.TempDir(), `a\b`)}.newQueue(nil)
	check.Error(t, err, "backslashes")
}
