// Package simulate reruns published simulation studies through the same code as
// the commands, on tables in memory.
package simulate

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/mi/mi/combine"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/internal/base/parallel"
	"github.com/mi/mi/internal/base/rng"
)

// Options controls a study.
type Options struct {
	Trials int
	Seed   uint64
	// Threads does not change the result. Zero means every core.
	Threads  int
	Progress func(done, total int)
	// Scenarios limits the coverage study.
	Scenarios []string
	// Defaults, if set, is how the coverage study chooses the models that its scenarios do not write.
	Defaults impute.Defaults
}

// part returns the options for the i-th of several runs that share one progress bar.
func (o Options) part(i, runs int) Options {
	if whole := o.Progress; whole != nil {
		o.Progress = func(done, total int) { whole(i*total+done, runs*total) }
	}
	return o
}

// average accumulates a quantity over trials.
type average struct{ count, sum, squares float64 }

func (m *average) add(value float64) {
	m.count++
	m.sum += value
	m.squares += value * value
}

func (m *average) merge(other average) {
	m.count += other.count
	m.sum += other.sum
	m.squares += other.squares
}

func (m *average) value() float64 { return m.sum / m.count }

// optional is nil if nothing was added.
func (m *average) optional() *float64 {
	if m.count == 0 {
		return nil
	}
	return new(m.value())
}

// mcse is the Monte Carlo standard error of the mean.
func (m *average) mcse() float64 {
	return math.Sqrt(max(m.squares-m.sum*m.sum/m.count, 0) / (m.count - 1) / m.count)
}

// sd is the standard deviation between trials.
func (m *average) sd() float64 { return m.mcse() * math.Sqrt(m.count) }

const trialsPerBatch = 50

// runTrials gives each trial its own random stream, and averages the quantities
// that it adds. Batches are merged in order, whichever thread ran them.
func runTrials(ctx context.Context, options Options, quantities int, trial func(r *rand.Rand, averages []average) error) ([]average, error) {
	const mostBatches = 1000
	if options.Trials < 2 {
		return nil, fmt.Errorf("a study needs at least two trials, not %d", options.Trials)
	}
	size := max(trialsPerBatch, options.Trials/mostBatches)
	batches := make([][]average, (options.Trials-1)/size+1)
	step := parallel.Counter(options.Trials, options.Progress)
	err := parallel.For(ctx, options.Threads, len(batches), func(_, batch int) error {
		batches[batch] = make([]average, quantities)
		for number := batch*size + 1; number <= min((batch+1)*size, options.Trials); number++ {
			if err := trial(rng.New(options.Seed, rng.Trial, number), batches[batch]); err != nil {
				return fmt.Errorf("trial %d: %w", number, err)
			}
			step()
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	for _, batch := range batches[1:] {
		for i, mean := range batch {
			batches[0][i].merge(mean)
		}
	}
	return batches[0], nil
}

// Cell is a simulated figure beside the published one.
type Cell struct {
	Value, MCSE, Published float64
	// Z is their difference, less the rounding of the print, in units of the two
	// studies' combined Monte Carlo error.
	Z float64
}

// compare takes the published study to have had the same spread in each trial.
func compare(value, mcse float64, trials int, published, rounding float64, publishedTrials int) Cell {
	cell := Cell{Value: value, MCSE: mcse, Published: published}
	if excess := math.Abs(value-published) - rounding/2; excess > 0 && mcse > 0 {
		cell.Z = math.Copysign(excess, value-published) / (mcse * math.Sqrt(1+float64(trials)/float64(publishedTrials)))
	}
	return cell
}

func percent(happened bool) float64 {
	if happened {
		return 100
	}
	return 0
}

func covers(inference combine.Inference, truth float64) bool {
	lower, upper := inference.Interval(0.95)
	return lower <= truth && truth <= upper
}
