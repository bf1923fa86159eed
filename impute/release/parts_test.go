package release

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/mi/mi/internal/check"
)

var threeParts = Origin{Input: "input", Plan: "plan", Seed: 1, Count: 3}

// resume does what a resumable run does.
func resume(t *testing.T, dir string, r *Release, options WriteOptions) error {
	parts, err := StartParts(dir, threeParts)
	if err != nil {
		return err
	}
	if err := parts.Add(t.Context(), r, parts.Missing(), options); err != nil {
		return err
	}
	_, err = parts.Assemble(t.Context(), options)
	return err
}

// allParts makes every part, and leaves them unassembled.
func allParts(t *testing.T, dir string) *Parts {
	t.Helper()
	parts, err := StartParts(dir, threeParts)
	check.OK(t, err)
	check.OK(t, parts.Add(t.Context(), numbered(t, 3, nil), parts.Missing(), WriteOptions{}))
	return parts
}

// checkAssembled requires the release that one run writes, and nothing beside it but its receipt.
func checkAssembled(t *testing.T, dir string) {
	t.Helper()
	want := filepath.Join(t.TempDir(), filepath.Base(dir))
	check.OK(t, numbered(t, 3, nil).Write(t.Context(), want, WriteOptions{}))
	got := snapshot(t, filepath.Dir(dir))
	delete(got, "/.release.assembled")
	if !maps.Equal(got, snapshot(t, filepath.Dir(want))) {
		t.Errorf("got %q, which is not what one run writes", slices.Sorted(maps.Keys(got)))
	}
}

func TestRunOvertakenWhileMakingAPart(t *testing.T) {
	for _, force := range []bool{false, true} {
		for overtakenAt := 1; overtakenAt <= 3; overtakenAt++ {
			dir := filepath.Join(t.TempDir(), "release")
			options := WriteOptions{Threads: 1, Force: force}
			slow := numbered(t, 3, func(number int) error {
				if number != overtakenAt {
					return nil
				}
				return resume(t, dir, numbered(t, 3, nil), options)
			})
			check.OK(t, resume(t, dir, slow, options))
			checkAssembled(t, dir)
		}
	}
}

func TestLatePartLeavesNothing(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "release")
	late, err := StartParts(dir, threeParts)
	check.OK(t, err)
	check.OK(t, resume(t, dir, numbered(t, 3, nil), WriteOptions{}))
	check.OK(t, late.Add(t.Context(), numbered(t, 3, nil), []int{2}, WriteOptions{}))
	checkAssembled(t, dir)
}

func TestLatePartStaysOutOfAnotherRunsParts(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "release")
	late, err := StartParts(dir, threeParts)
	check.OK(t, err)
	check.OK(t, os.RemoveAll(PartsDir(dir)))
	reseeded := threeParts
	reseeded.Seed++
	other, err := StartParts(dir, reseeded)
	check.OK(t, err)

	check.Error(t, late.Add(t.Context(), numbered(t, 3, nil), []int{2}, WriteOptions{}), "was removed")
	if missing := other.Missing(); len(missing) != 3 {
		t.Errorf("only parts %v are missing", missing)
	}
}

func TestAssemblyOvertakenOrRepeated(t *testing.T) {
	for _, force := range []bool{false, true} {
		dir := filepath.Join(t.TempDir(), "release")
		parts := allParts(t, dir)
		overtake := sync.OnceValue(func() error {
			_, err := parts.Assemble(t.Context(), WriteOptions{Force: force})
			return err
		})
		_, err := parts.Assemble(t.Context(), WriteOptions{Force: force, Accept: func(*Release) error { return overtake() }})
		check.OK(t, err)
		_, err = parts.Assemble(t.Context(), WriteOptions{Force: force})
		check.OK(t, err)
		checkAssembled(t, dir)
	}
}

func TestAssemblyKilledBeforeRemovingTheParts(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "release")
	check.OK(t, resume(t, dir, numbered(t, 3, nil), WriteOptions{}))
	_, err := allParts(t, dir).Assemble(t.Context(), WriteOptions{})
	check.OK(t, err)
	checkAssembled(t, dir)
}

func TestAssembledVouchesOnlyForItsOwnRelease(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "release")
	check.OK(t, resume(t, dir, numbered(t, 3, nil), WriteOptions{}))
	assembled := func(origin Origin, seeded bool) error {
		_, err := Assembled(t.Context(), dir, origin, seeded, WriteOptions{})
		return err
	}
	reseeded, replanned := threeParts, threeParts
	reseeded.Seed++
	replanned.Plan = "another"
	check.OK(t, assembled(Origin{}, false))
	check.OK(t, assembled(reseeded, false))
	check.Error(t, assembled(reseeded, true), "another input, plan or seed")
	check.Error(t, assembled(replanned, false), "another input, plan or seed")

	check.OK(t, os.Remove(filepath.Join(dir, "imputation-002.parquet")))
	check.Error(t, assembled(threeParts, true), "imputation-002.parquet is missing")
	check.OK(t, numbered(t, 2, nil).Write(t.Context(), dir, WriteOptions{Force: true}))
	check.Error(t, assembled(threeParts, true), "make the parts")
}

func TestALateStartDoesNotFailAnEarlierRun(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "release")
	early := allParts(t, dir)
	check.OK(t, resume(t, dir, numbered(t, 3, nil), WriteOptions{}))
	_, err := StartParts(dir, threeParts) // The directory is there again, and empty.
	check.OK(t, err)
	_, err = early.Assemble(t.Context(), WriteOptions{})
	check.OK(t, err)
	checkAssembled(t, dir)
}

func TestManyRunsAtOnce(t *testing.T) {
	for range 10 {
		dir := filepath.Join(t.TempDir(), "release")
		var runs sync.WaitGroup
		for range 4 {
			r := numbered(t, 3, nil)
			runs.Go(func() {
				if err := resume(t, dir, r, WriteOptions{}); err != nil {
					t.Error(err)
				}
			})
		}
		runs.Wait()
		_, err := Verify(t.Context(), dir, 1)
		check.OK(t, err)
	}
}

func TestCommitReplacesNothingUnasked(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "release")
	second, err := newStage(dir)
	check.OK(t, err)
	defer second.discard()
	check.OK(t, numbered(t, 2, nil).Write(t.Context(), dir, WriteOptions{}))
	check.Error(t, second.commit(false), "another run")
	_, err = Verify(t.Context(), dir, 1)
	check.OK(t, err)
}
