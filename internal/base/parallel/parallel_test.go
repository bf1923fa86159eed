package parallel

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestEveryTaskRunsOnce(t *testing.T) {
	runs := make([]int, 1000)
	var reported []int
	step := Counter(len(runs), func(done, _ int) { reported = append(reported, done) })
	err := For(t.Context(), 4, len(runs), func(_, task int) error {
		runs[task]++
		step()
		return nil
	})
	if err != nil || slices.Min(runs) != 1 || slices.Max(runs) != 1 {
		t.Fatalf("error %v, runs from %d to %d", err, slices.Min(runs), slices.Max(runs))
	}
	if len(reported) != len(runs)+1 || !slices.IsSorted(reported) {
		t.Errorf("progress is not 0, 1, ..., %d", len(runs))
	}
}

func TestLowestFailureWins(t *testing.T) {
	for range 100 {
		err := For(t.Context(), 8, 64, func(_, task int) error {
			if task >= 5 {
				return fmt.Errorf("task %d", task)
			}
			return nil
		})
		if err == nil || err.Error() != "task 5" {
			t.Fatalf("got %v, want task 5", err)
		}
	}
}

func TestPanicBecomesError(t *testing.T) {
	err := For(t.Context(), 2, 4, func(_, _ int) error { panic("boom") })
	if err == nil || !strings.Contains(err.Error(), "boom") {
		t.Fatalf("got %v", err)
	}
}

func TestCancellationStopsWork(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	ran := 0
	err := For(ctx, 1, 10, func(_, _ int) error {
		ran++
		cancel()
		return nil
	})
	if !errors.Is(err, context.Canceled) || ran != 1 {
		t.Fatalf("error %v after %d tasks", err, ran)
	}
}

func TestStretchesCoverEachRowOnce(t *testing.T) {
	for _, n := range []int{0, 5, LongColumn, LongColumn + 77} {
		visits := make([]int, n)
		Stretches(3, n, func(_, from, to int) {
			for row := from; row < to; row++ {
				visits[row]++
			}
		})
		for row, count := range visits {
			if count != 1 {
				t.Fatalf("row %d of %d was visited %d times", row, n, count)
			}
		}
	}
}
