package main

import (
	"context"
	"encoding/json"
	"os"
	"time"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/internal/base/parallel"
)

// imputeTask is the child that imputes a file which it has read, and keeps every table, as R's peers do.
const imputeTask = "impute"

// inMemory returns a comparison of whole commands again, with mi's time for that work alone.
func (b *bench) inMemory(whole comparison, file string, plan impute.Plan) (comparison, error) {
	self, err := os.Executable()
	if err != nil {
		return whole, err
	}
	encoded, err := json.Marshal(plan)
	if err != nil {
		return whole, err
	}
	t, err := b.timeItself("mi", self, childFlag, imputeTask, file, string(encoded))
	whole.task += ", in memory"
	whole.ours.seconds, whole.ours.megabytes = t.seconds, t.megabytes // The seed is the same, and so are the answers.
	return whole, err
}

func imputeChild(file, encoded string) error {
	ctx := context.Background()
	var plan impute.Plan
	if err := json.Unmarshal([]byte(encoded), &plan); err != nil {
		return err
	}
	table, err := arrowio.Open(ctx, file)
	if err == nil {
		err = table.Load(ctx, 0, table.Names()...)
	}
	seconds := make([]float64, 7)
	for i := 0; i < len(seconds) && err == nil; i++ {
		start := time.Now()
		err = makeTables(ctx, table, plan)
		seconds[i] = time.Since(start).Seconds()
	}
	printTiming(seconds, nil)
	return err
}

func makeTables(ctx context.Context, table *arrowio.Table, plan impute.Plan) error {
	made, err := impute.Run(ctx, table, plan, impute.Options{})
	if err != nil {
		return err
	}
	tables := make([]*arrowio.Table, made.Manifest.Tables())
	return parallel.For(ctx, 0, len(tables), func(_, i int) (err error) {
		tables[i], err = made.Table(ctx, i+1)
		return err
	})
}
