// Package parallel runs numbered tasks on a bounded number of threads.
package parallel

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/mi/mi/fault"
)

// Workers returns how many workers For uses. Zero threads means every core.
func Workers(threads, tasks int) int {
	if threads <= 0 {
		threads = runtime.GOMAXPROCS(0)
	}
	return max(1, min(threads, tasks))
}

// For calls do for each task in [0, tasks), passing the number of the worker so
// that callers can reuse its storage. Tasks start in order and the error of the
// lowest failed task is returned, so the thread count does not change the error
// either. A panic becomes an error.
func For(ctx context.Context, threads, tasks int, do func(worker, task int) error) error {
	var (
		next     atomic.Int64
		mu       sync.Mutex
		failedAt = tasks
		failure  error
	)
	work := func(worker int) {
		for task := int(next.Add(1) - 1); task < tasks; task = int(next.Add(1) - 1) {
			if err := attempt(ctx, do, worker, task); err != nil {
				next.Store(int64(tasks))
				mu.Lock()
				if task < failedAt {
					failedAt, failure = task, err
				}
				mu.Unlock()
			}
		}
	}
	var others sync.WaitGroup
	for worker := 1; worker < Workers(threads, tasks); worker++ {
		others.Go(func() { work(worker) })
	}
	work(0)
	others.Wait()
	return failure
}

func attempt(ctx context.Context, do func(worker, task int) error, worker, task int) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fault.New(fault.Internal, "", "internal error, please report it: %v", cause)
		}
	}()
	if err := ctx.Err(); err != nil {
		return err
	}
	return do(worker, task)
}

// Counter reports 0 of total done, and returns a function that reports one
// more each time it is called, from any goroutine. The report may be nil.
func Counter(total int, report func(done, total int)) func() {
	if report == nil {
		return func() {}
	}
	report(0, total)
	var mu sync.Mutex
	done := 0
	return func() {
		mu.Lock()
		defer mu.Unlock()
		done = min(done+1, total)
		report(done, total)
	}
}

// Fold is For when each result is large: it hands them to fold in order, and holds only
// a few at a time.
func Fold[T any](ctx context.Context, threads, tasks int, do func(task int) (T, error), fold func(T) error) error {
	results := make([]T, Workers(threads, tasks))
	for first := 0; first < tasks; first += len(results) {
		batch := results[:min(len(results), tasks-first)]
		clear(batch)
		err := For(ctx, threads, len(batch), func(_, i int) (err error) {
			batch[i], err = do(first + i)
			return err
		})
		for i := 0; i < len(batch) && err == nil; i++ {
			err = fold(batch[i])
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// LongColumn is the length from which a simple loop over a column is worth sharing.
const LongColumn = 1 << 17

// Stretches shares out a loop over [0, n) that cannot fail, and whose result does not depend on how it is cut.
func Stretches(threads, n int, do func(worker, from, to int)) {
	const length = 1 << 15
	if n < LongColumn {
		do(0, 0, n)
		return
	}
	err := For(context.Background(), threads, (n+length-1)/length, func(worker, i int) error {
		do(worker, i*length, min((i+1)*length, n))
		return nil
	})
	if err != nil { // It was a panic, and goes on in the caller as a plain loop's would.
		panic(err)
	}
}
