package simulate

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/estimator"
)

// The cohort has the shape of the data in section 5 of Robins and Wang (2000). The shares of subjects
// who lack each diagnosis are theirs; the other numbers are invented.
const (
	lackingBoth, lackingSecond, lackingFirst = 0.55, 0.18, 0.19

	ageGroups = 6
	// A test score is the sum of a lasting part and that time's own, each binomial with this many fair trials.
	scoreTrials = 8
	// tiedShare of the subjects have both diagnoses decided by one uniform draw. So the two are dependent
	// given the scores, although the imputation model takes them to be independent.
	tiedShare = 0.5
)

// subject has a test score and a diagnosis at each of two times. A diagnosis is 0, 1 or NaN.
type subject struct {
	sex, age        float64
	score, dementia [2]float64
}

func (s subject) complete() bool { return !math.IsNaN(s.dementia[0] + s.dementia[1]) }

// risk is the true chance of dementia at a time, given the covariates and the scores.
func (s subject) risk(time int) float64 {
	deficit := scoreTrials - s.score[time]
	logOdds := -1.6 + 0.3*s.sex + 0.2*s.age + 0.5*float64(time) + 0.45*deficit + 0.02*deficit*deficit
	return 1 / (1 + math.Exp(-logOdds))
}

type cohort []subject

func drawCohort(r *rand.Rand, size int) cohort {
	part := distuv.Binomial{N: scoreTrials, P: 0.5, Src: r}
	subjects := make(cohort, size)
	for i := range subjects {
		s := &subjects[i]
		s.sex = float64(r.IntN(2))
		s.age = float64(r.IntN(ageGroups))
		lasting, uniform := part.Rand(), r.Float64()
		for time := range s.score {
			s.score[time] = lasting + part.Rand()
			if time == 1 && r.Float64() >= tiedShare {
				uniform = r.Float64()
			}
			if uniform < s.risk(time) {
				s.dementia[time] = 1
			}
		}
		switch pattern := r.Float64(); {
		case pattern < lackingBoth:
			s.dementia = [2]float64{math.NaN(), math.NaN()}
		case pattern < lackingBoth+lackingSecond:
			s.dementia[1] = math.NaN()
		case pattern < lackingBoth+lackingSecond+lackingFirst:
			s.dementia[0] = math.NaN()
		}
	}
	return subjects
}

// resample draws as many subjects, with replacement.
func (c cohort) resample(r *rand.Rand) cohort {
	subjects := make(cohort, len(c))
	for i := range subjects {
		subjects[i] = c[r.IntN(len(c))]
	}
	return subjects
}

func (c cohort) column(name string, value func(subject) float64) *arrowio.Column {
	values := make([]float64, len(c))
	for i, s := range c {
		values[i] = value(s)
	}
	return arrowio.Floats(name, values)
}

// wide has a row for each subject.
func (c cohort) wide() columns {
	return columns{
		c.column("sex", func(s subject) float64 { return s.sex }),
		c.column("age", func(s subject) float64 { return s.age }),
		c.column("s0", func(s subject) float64 { return s.score[0] }),
		c.column("s1", func(s subject) float64 { return s.score[1] }),
		c.column("d0", func(s subject) float64 { return s.dementia[0] }),
		c.column("d1", func(s subject) float64 { return s.dementia[1] }),
	}
}

// long has every subject at time 0, and then every subject at time 1. The column modelled marks the
// diagnoses that are to be imputed or fitted to, which leaves out any whose partner alone is missing.
func (c cohort) long() columns {
	var sex, age, times, score, dementia, modelled []float64
	for time := range 2 {
		for _, s := range c {
			sex = append(sex, s.sex)
			age = append(age, s.age)
			times = append(times, float64(time))
			score = append(score, s.score[time])
			dementia = append(dementia, s.dementia[time])
			if s.complete() || math.IsNaN(s.dementia[time]) {
				modelled = append(modelled, 1)
			} else {
				modelled = append(modelled, 0)
			}
		}
	}
	return columns{
		arrowio.Floats("sex", sex), arrowio.Floats("age", age), arrowio.Floats("time", times),
		arrowio.Floats("s", score), arrowio.Floats("d", dementia), arrowio.Floats("modelled", modelled),
	}
}

// limitOfSexEffect returns β*, which the estimate tends to: the analysis of every possible subject,
// weighted by its probability in a completed file. It is not the effect in the complete data, because
// the imputations lose the tie between a subject's diagnoses.
func limitOfSexEffect(ctx context.Context) (float64, error) {
	var possible cohort
	var weights []float64
	for sex := range 2 {
		for age := range ageGroups {
			s := subject{sex: float64(sex), age: float64(age)}
			free, incident := s.chancesAfterImputation()
			possible = append(possible, s)
			s.dementia[1] = 1
			possible = append(possible, s)
			weights = append(weights, free-incident, incident)
		}
	}
	table, err := arrowio.NewTable(possible.wide()...)
	if err != nil {
		return 0, err
	}
	linear, err := linearizeIncidence(ctx, &estimator.Sample{Table: table, Weights: weights})
	if err != nil {
		return 0, err
	}
	return linear.Terms[sexTerm].Values[0], nil
}

// chancesAfterImputation returns pr(D₀ = 0) and pr(D₀ = 0, D₁ = 1) for a subject's sex and age, summed over the scores.
func (s subject) chancesAfterImputation() (free, incident float64) {
	const tiedAndComplete = tiedShare * (1 - lackingBoth - lackingSecond - lackingFirst)
	part := distuv.Binomial{N: scoreTrials, P: 0.5}
	for lasting := 0.0; lasting <= scoreTrials; lasting++ {
		for first := 0.0; first <= scoreTrials; first++ {
			for second := 0.0; second <= scoreTrials; second++ {
				chance := part.Prob(lasting) * part.Prob(first) * part.Prob(second)
				s.score = [2]float64{lasting + first, lasting + second}
				p0, p1 := s.risk(0), s.risk(1)
				free += chance * (1 - p0)
				incident += chance * (tiedAndComplete*max(p1-p0, 0) + (1-tiedAndComplete)*(1-p0)*p1)
			}
		}
	}
	return free, incident
}
