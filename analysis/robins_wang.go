package analysis

import (
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/score"
	"github.com/mi/mi/models"
)

// Corollary 1 of Robins and Wang (2000), under a design. The estimate solves one
// equation on the stacked imputations, and row i's influence is
//
//	zᵢ = Σⱼ zᵢⱼ + K dᵢ,   K = Σᵢⱼ zᵢⱼ S_mis,ij'
//
// where zᵢⱼ is the complete-data influence of its j-th copy, which carries τ⁻¹ and the
// weight over m, and dᵢ is its influence on the imputation model's parameters.

// modelColumns lists what a variable's imputations depend on.
func modelColumns(v release.Variable) []string {
	var columns []string
	if terms, err := formula.ParseTerms(v.Formula); err == nil {
		columns = terms.Columns()
	}
	return append(columns, formula.ColumnsIn(v.Derive, v.Universe, v.Variance)...)
}

// scoredVariables returns the imputed variables that the queries use, and those that
// they were imputed from.
func (r *run) scoredVariables() []*release.Variable {
	var variables []*release.Variable
	for names := slices.Clone(r.columns); len(names) > 0; names = names[1:] {
		if v := r.imputed(names[0]); v != nil && !slices.Contains(variables, v) {
			variables, names = append(variables, v), append(names, modelColumns(*v)...)
		}
	}
	return variables
}

// scored is an imputation model's scores on the stack.
type scored struct {
	// imputed gives S_mis in the filled copies, and fitted the scores of the rows that the
	// model was fitted to, once each.
	imputed, fitted *score.Rows
}

func (r *run) answerStacked(ctx context.Context) ([]answer, error) {
	s, err := r.stackedSampleOf(ctx)
	if err != nil {
		return nil, err
	}
	var scores []scored
	for _, v := range r.scoredVariables() {
		if v.Fit == nil {
			continue
		}
		model, err := s.score(*v)
		if err != nil {
			return nil, fmt.Errorf("the imputation model of %q: %w", v.Name, err)
		}
		scores = append(scores, model)
	}
	if r.layout.FPC != "" && len(scores) > 0 {
		r.result.warn("fpc-ignored", "the rule robins-wang leaves out the finite population correction, which would shrink the variance due to imputation too; its standard errors are somewhat large, so use --kind multiple for a large sampling fraction")
		s.design = s.design.WithReplacement()
	}
	return eachEstimand(s, func(e *estimand) (answer, error) { return s.robinsWang(e, scores) })
}

func (s *sample) score(v release.Variable) (scored, error) {
	// The fit left out rows of zero weight under the release's own design.
	weights := s.ones
	if name := s.manifest.Design.Weights; name != "" {
		column, err := s.stacker.first.Column(name)
		if err != nil {
			return scored{}, err
		}
		weights = frame.Gather(column.Values(), s.stack.origin)
	}
	model, err := score.New(s.ctx, s.table, s.manifest, v, s.options.Threads)
	if err != nil {
		return scored{}, err
	}
	imputed, err := model.Imputed()
	if err != nil {
		return scored{}, err
	}
	fitted, err := model.Fitted(func(row int) bool { return weights[row] > 0 && s.stack.file[row] <= 0 })
	return scored{imputed, fitted}, err
}

func (s *sample) robinsWang(e *estimand, scores []scored) (answer, error) {
	l, err := e.linearize(s)
	if err != nil {
		return answer{}, err
	}
	a, k := s.newAnswer(l), len(l.terms)
	for file := range int32(s.stack.files) {
		for d, c := range s.stack.covariancesIn(file, s, l) {
			if file == 0 {
				a.domains[d].unimputed = make([]float64, k*k)
			}
			floats.AddScaled(a.domains[d].unimputed, 1/float64(s.stack.files), c.Matrix)
			a.domains[d].psus = max(a.domains[d].psus, c.PSUs)
		}
	}
	if s.query.designEffects {
		s.addSimpleVariances(&a, l)
	}
	kappas := make([][][]models.Parameters, len(scores)) // by model, term and domain
	for i, model := range scores {
		for _, term := range l.terms {
			sums, err := model.imputed.Sums(s.ctx, term.influence, l.rows.of, len(a.domains))
			if err != nil {
				return a, err
			}
			kappas[i] = append(kappas[i], sums)
		}
	}
	influence := make([][]float64, k)
	for j := range influence {
		influence[j] = make([]float64, len(s.design.Weights()))
	}
	for d, members := range frame.RowsOf(l.rows.of, len(a.domains)) {
		for j, z := range influence {
			clear(z)
			for _, i := range members {
				z[s.stack.origin[i]] += l.terms[j].influence[i]
			}
			for m, model := range scores {
				for i, value := range model.fitted.Influence(kappas[m][j][d]) {
					z[s.stack.origin[model.fitted.Rows[i]]] += value
				}
			}
		}
		if a.domains[d].Covariance = s.design.Covariance(influence, survey.Domains{})[0].Matrix; l.fits != nil {
			l.fits[d].addPriorShare(a.domains[d].Covariance, k)
		}
	}
	return a, s.summarizeFits(&a, l, e)
}
