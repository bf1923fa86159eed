package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"math"
	"os"
	"path/filepath"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/internal/app/holdout"
	"github.com/mi/mi/internal/base/durable"
	"github.com/mi/mi/internal/base/parallel"
)

// jackknifeGroups is the number of groups into which the rows of all repeats are dealt.
const jackknifeGroups = 50

// scores has, for each variable, the total score of the hidden cells in each group.
type scores [][jackknifeGroups]float64

func (h *hiddenFile) scoreMi(ctx context.Context, defaults impute.Defaults) (scores, error) {
	stacks := make([]*arrowio.Table, len(h.tables))
	err := parallel.For(ctx, 0, len(stacks), func(_, repeat int) error {
		plan := impute.Plan{M: qualityM, Defaults: defaults, Seed: uint64(repeat + 1)}
		made, err := impute.Run(ctx, h.tables[repeat], plan, impute.Options{Threads: 1})
		if err != nil {
			return err
		}
		completed := make([]*arrowio.Table, qualityM)
		for i := range completed {
			if completed[i], err = made.Table(ctx, i+1); err != nil {
				return err
			}
		}
		stacks[repeat], err = arrowio.Stack(completed...)
		return err
	})
	if err != nil {
		return nil, err
	}
	return h.score(stacks)
}

// scoreMice runs mice only if the cache lacks its scores.
func (h *hiddenFile) scoreMice(ctx context.Context, method string) (result scores, err error) {
	path := filepath.Join(h.dir, "mice-"+method+".json")
	if kept, err := os.ReadFile(path); err == nil {
		err = json.Unmarshal(kept, &result)
		return result, err
	}
	log.Printf("running mice's %s on %s", method, h.name)
	stacks, err := h.runMice(ctx, method)
	if err != nil {
		return nil, err
	}
	if result, err = h.score(stacks); err != nil {
		return nil, err
	}
	return result, durable.WriteFile(path, func(w io.Writer) error { return json.NewEncoder(w).Encode(result) })
}

func (h *hiddenFile) runMice(ctx context.Context, method string) (stacks []*arrowio.Table, err error) {
	output := func(repeat int) string { return filepath.Join(h.scratch, fmt.Sprintf("completed-%d.csv", repeat)) }
	args := []string{method, fmt.Sprint(qualityM)}
	for repeat := range h.tables {
		args = append(args, h.tablePath(repeat), output(repeat))
	}
	if err := h.runR(ctx, "quality.R", args...); err != nil {
		return nil, err
	}
	for repeat := range h.tables {
		stack, err := arrowio.Open(ctx, output(repeat))
		if err != nil {
			return nil, err
		}
		stacks = append(stacks, stack)
	}
	return stacks, nil
}

// score takes each repeat's completed tables, one below another.
func (h *hiddenFile) score(stacks []*arrowio.Table) (scores, error) {
	result := make(scores, len(h.variables()))
	rows := h.truth.Rows()
	for j, name := range h.variables() {
		truth, err := h.truth.Column(name)
		if err != nil {
			return nil, err
		}
		for repeat, stack := range stacks {
			cells, err := scoreCells(truth, h.tables[repeat], stack)
			if err != nil {
				return nil, err
			}
			for row, score := range cells {
				result[j][(repeat*(rows+1)+row)%jackknifeGroups] += score
			}
		}
	}
	return result, nil
}

// scoreCells returns each row's score, which is zero unless its value was hidden.
func scoreCells(truth *arrowio.Column, hidden, stack *arrowio.Table) ([]float64, error) {
	shown, err := hidden.Column(truth.Name())
	if err != nil {
		return nil, err
	}
	completed, err := stack.Column(truth.Name())
	if err != nil {
		return nil, err
	}
	values := holdout.CodedAs(truth, completed)
	result := make([]float64, truth.Len())
	draws := make([]float64, qualityM)
	for row, value := range truth.Values() {
		if math.IsNaN(value) || !math.IsNaN(shown.Values()[row]) {
			continue
		}
		for i := range draws {
			draws[i] = values[i*truth.Len()+row]
		}
		if slices.ContainsFunc(draws, math.IsNaN) {
			return nil, fmt.Errorf("row %d of %s was not imputed", row+1, truth.Name())
		}
		result[row] = holdout.Score(value, draws, truth.Type() == arrowio.Category)
	}
	return result, nil
}
