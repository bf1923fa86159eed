package simulate

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/mi/mi/internal/check"
)

// logisticTerm is one term of a logistic estimating equation, w(y − expit(β'x))x.
type logisticTerm struct {
	x         []float64
	y, weight float64
}

func (l logisticTerm) mean(beta []float64) float64 { return 1 / (1 + math.Exp(-floats.Dot(beta, l.x))) }

func (l logisticTerm) score(beta []float64) *mat.VecDense {
	return mat.NewVecDense(len(l.x), floats.ScaleTo(make([]float64, len(l.x)), l.weight*(l.y-l.mean(beta)), l.x))
}

// solveLogistic uses Newton's method, and returns the root and the inverse of minus the derivative.
func solveLogistic(t *testing.T, terms []logisticTerm) ([]float64, *mat.Dense) {
	k := len(terms[0].x)
	beta, inverse := make([]float64, k), &mat.Dense{}
	for range 10 {
		total, information := mat.NewVecDense(k, nil), mat.NewSymDense(k, nil)
		for _, term := range terms {
			total.AddVec(total, term.score(beta))
			p := term.mean(beta)
			information.SymRankOne(information, term.weight*p*(1-p), mat.NewVecDense(k, term.x))
		}
		check.OK(t, inverse.Inverse(information))
		var step mat.VecDense
		step.MulVec(inverse, total)
		floats.Add(beta, step.RawVector().Data)
	}
	return beta, inverse
}

// imputationTerm has the paper's Wⱼ in another basis: an indicator for each sex, age and time.
func imputationTerm(s subject, time int, diagnosis float64) logisticTerm {
	w := make([]float64, 4*ageGroups)
	w[4*int(s.age)+2*int(s.sex)+time] = 1
	return logisticTerm{append(w, s.score[time], s.score[time]*s.score[time]), diagnosis, 1}
}

func analysisTerm(s subject, d0, d1 float64) logisticTerm {
	x := make([]float64, 1+ageGroups)
	x[0] = s.sex
	x[1+int(s.age)] = 1
	return logisticTerm{x, d1, (1 - d0) / dementiaImputations}
}

// corollaryOne follows the paper, and shares no code with the product. Each file has a long column of diagnoses.
func corollaryOne(t *testing.T, subjects cohort, files [][]float64) sexEffect {
	n := len(subjects)
	var fitted, stacked []logisticTerm
	for i, s := range subjects {
		if s.complete() {
			fitted = append(fitted, imputationTerm(s, 0, s.dementia[0]), imputationTerm(s, 1, s.dementia[1]))
		}
		for _, d := range files {
			stacked = append(stacked, analysisTerm(s, d[i], d[n+i]))
		}
	}
	psi, inverseInformation := solveLogistic(t, fitted)
	beta, inverseTau := solveLogistic(t, stacked)

	// Everything is multiplied by the row of τ⁻¹ for sex.
	influence, kappa := make([]float64, n), mat.NewVecDense(len(psi), nil)
	for i, s := range subjects {
		for _, d := range files {
			u := mat.Dot(inverseTau.RowView(0), analysisTerm(s, d[i], d[n+i]).score(beta))
			influence[i] += u
			for time, observed := range s.dementia {
				if math.IsNaN(observed) {
					kappa.AddScaledVec(kappa, u, imputationTerm(s, time, d[time*n+i]).score(psi))
				}
			}
		}
	}
	for i, s := range subjects {
		for time, observed := range s.dementia {
			if s.complete() {
				influence[i] += mat.Inner(kappa, inverseInformation, imputationTerm(s, time, observed).score(psi))
			}
		}
	}
	// A design variance has the divisor n − 1.
	return sexEffect{beta[0], floats.Norm(influence, 2) * math.Sqrt(float64(n)/float64(n-1))}
}

func TestSharedModelFollowsCorollaryOne(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	subjects := drawCohort(r, cohortSize)
	made, err := subjects.imputeLong(t.Context(), r)
	check.OK(t, err)
	got, err := subjects.analyzeWide(t.Context(), made)
	check.OK(t, err)

	var files [][]float64
	for file := range dementiaImputations {
		table, err := made.Table(t.Context(), file+1)
		check.OK(t, err)
		diagnoses, err := table.Column("d")
		check.OK(t, err)
		files = append(files, diagnoses.Values())
	}
	want := corollaryOne(t, subjects, files)
	check.Near(t, "estimate", got.estimate, want.estimate, 1e-6)
	check.Near(t, "standard error", got.se, want.se, 1e-6)
}

func TestDementia(t *testing.T) {
	check.Long(t)
	const trials = 30
	for _, f := range runStudy(t, Dementia, trials) {
		mcse := f.MCSE
		switch f.Column {
		case "coverage":
			mcse = 100 * math.Sqrt(0.95*0.05/trials)
		case "analytic SE", "bootstrap SE": // The true SD is simulated too.
			mcse = math.Hypot(mcse, f.Expected/math.Sqrt(2*(trials-1)))
		}
		check.Within(t, f.Table+", "+f.Row+", "+f.Column, f.Value, f.Expected, largestZ*mcse)
	}
}
