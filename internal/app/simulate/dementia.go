package simulate

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mi/mi/internal/base/rng"
)

// The sizes in section 5 of Robins and Wang (2000).
const (
	cohortSize = 10_000
	resamples  = 200
)

// dementiaProcedures has the paper's first.
var dementiaProcedures = []struct {
	name string
	run  func(cohort, context.Context, *rand.Rand) (sexEffect, error)
}{
	{"one shared model", cohort.bySharedModel},
	{"a model for each time", cohort.bySeparateModels},
}

// performance is how a procedure did over the trials.
type performance struct{ estimate, se, coverage average }

// Dementia runs the study of section 5 of Robins and Wang (2000), on simulated data.
func Dementia(ctx context.Context, options Options) (*Study, error) {
	study := &Study{
		Title: "Two diagnoses that share an imputation model, after section 5 of Robins and Wang (2000)",
		Note: "The estimand is the effect of sex on new dementia. In brackets are the estimate's limit, its true SD\n" +
			"and the nominal coverage; beside the true SD is the mean analytic standard error. On the paper's own\n" +
			"data the analytic standard error was 0.1639, and the bootstrap's 0.1652.",
	}
	limit, err := limitOfSexEffect(ctx)
	if err != nil {
		return nil, err
	}
	performances, err := runCohorts(ctx, options.part(0, 2), limit)
	if err != nil {
		return nil, err
	}
	if err := study.addOneCohort(ctx, options.part(1, 2), limit, performances[0]); err != nil {
		return nil, err
	}
	for i, p := range performances {
		study.addPerformance(dementiaProcedures[i].name, limit, p)
	}
	return study, nil
}

func runCohorts(ctx context.Context, options Options, limit float64) ([]performance, error) {
	const quantities = 3
	averages, err := runTrials(ctx, options, quantities*len(dementiaProcedures), func(r *rand.Rand, averages []average) error {
		subjects := drawCohort(r, cohortSize)
		for i, procedure := range dementiaProcedures {
			effect, err := procedure.run(subjects, ctx, r)
			if err != nil {
				return err
			}
			own := averages[quantities*i:]
			own[0].add(effect.estimate)
			own[1].add(effect.se)
			own[2].add(percent(math.Abs(effect.estimate-limit) <= distuv.UnitNormal.Quantile(0.975)*effect.se))
		}
		return nil
	})
	var performances []performance
	for own := range slices.Chunk(averages, quantities) {
		performances = append(performances, performance{estimate: own[0], se: own[1], coverage: own[2]})
	}
	return performances, err
}

// addOneCohort sets the analytic standard error beside that of a bootstrap of the whole procedure.
// The Monte Carlo error of a figure from one cohort is its SD over the trials.
func (s *Study) addOneCohort(ctx context.Context, options Options, limit float64, overTrials performance) error {
	r := rng.New(options.Seed, rng.Trial, 0) // The trials count from 1.
	subjects := drawCohort(r, cohortSize)
	effect, err := subjects.bySharedModel(ctx, r)
	if err != nil {
		return err
	}
	options.Seed = r.Uint64()
	options.Trials = min(options.Trials, resamples)
	bootstrap, err := runTrials(ctx, options, 1, func(r *rand.Rand, averages []average) error {
		again, err := subjects.resample(r).bySharedModel(ctx, r)
		averages[0].add(again.estimate)
		return err
	})
	if err != nil {
		return err
	}
	table := fmt.Sprintf("One cohort of 10,000, with m = %d and %d bootstrap resamples", dementiaImputations, options.Trials)
	row, trueSD := dementiaProcedures[0].name, overTrials.estimate.sd()
	bootstrapError := math.Hypot(errorOfSD(bootstrap[0]), overTrials.se.sd())
	s.Figures = append(s.Figures,
		Figure{table, row, "estimate", effect.estimate, trueSD, limit, 3},
		Figure{table, row, "analytic SE", effect.se, overTrials.se.sd(), trueSD, 4},
		Figure{table, row, "bootstrap SE", bootstrap[0].sd(), bootstrapError, trueSD, 4},
	)
	return nil
}

func (s *Study) addPerformance(row string, limit float64, p performance) {
	const table = "Over all the cohorts"
	s.Figures = append(s.Figures,
		Figure{table, row, "estimate", p.estimate.value(), p.estimate.mcse(), limit, 3},
		Figure{table, row, "true SD", p.estimate.sd(), errorOfSD(p.estimate), p.se.value(), 4},
		Figure{table, row, "coverage", p.coverage.value(), p.coverage.mcse(), 95, 1},
	)
}

// errorOfSD is the Monte Carlo error of the SD of a normal quantity.
func errorOfSD(a average) float64 { return a.sd() / math.Sqrt(2*(a.count-1)) }
