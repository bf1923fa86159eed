package estimator

import (
	"context"
	"slices"

	"github.com/mi/mi/internal/condmean"
	"github.com/mi/mi/models"
)

// Linear is an estimand's values and their linearization: to first order, the error of an estimate is
// the sum over the rows of their influence on it.
type Linear struct {
	Terms []Term
	// Rows says which rows were used, and which were dropped as unknown.
	Rows *Rows
	// Reweigh returns the values under other weights, by term and then domain. It may be called from
	// several goroutines, and may be nil unless [Needs] asked for it.
	Reweigh func(ctx context.Context, weights []float64) ([][]float64, error)
	// Classes says that the terms are the classes that occur in this table, and that the estimate
	// for any other class is exactly zero.
	Classes bool
	Scale   Scale
	// Binary says that it is the mean of a number which is all 0 and 1 in this table.
	Binary bool
	// Problems, unless it is nil, says why each domain has no estimate, or is empty for one that has.
	Problems []string
	// Cells counts the leading terms that are a two-way table's cell shares. Its test needs their covariances.
	Cells int
	// Divisors has that table's rows and columns.
	Divisors []Divisor
	// Fits has a regression's fit in each domain.
	Fits []Fit
	// Predictive says that the terms average those fits' predictions, and so vary with the sampled covariates too.
	Predictive bool
	// Scores, unless it is nil, stands for the terms' Influence, which is nil until FormInfluence is called.
	// A domain with no fit has none.
	Scores func(domain int) (*Scores, error)

	formInfluence func(ctx context.Context) error // nil once the terms have theirs
	parts         []*Rows                         // of an expression's statistics, each of which may have dropped rows that another used
}

// Scores is a regression's influence in one domain as two factors: that of the row Rows[i] is Bread · Of(i).
type Scores struct {
	Rows []int32
	// Of lists a score's entries, but for zeros of the dummies, in slices that it reuses.
	Of    func(i int32) (columns []int32, values []float64)
	Bread [][]float64
	// Positions has the place among the [Linear]'s terms of each row of Bread.
	Positions []int
}

// FormInfluence gives the terms their Influence, if Scores stood for it.
func (l *Linear) FormInfluence(ctx context.Context) error {
	form := l.formInfluence
	if form == nil {
		return nil
	}
	l.formInfluence, l.Scores = nil, nil
	return form(ctx)
}

// Term is one number that is estimated in each domain.
//
// Row i's influence on the estimate in domain d is Influence[i] if i is in d, plus whatever Indirect
// adds. Most estimators have only the first part, so that one column and one pass serve every domain.
type Term struct {
	TermName
	// Values are by domain, and not finite where the term is undefined.
	Values []float64
	// Influence is each row's weighted influence on the estimate in its own domain.
	Influence []float64
	// Indirect, unless it is nil, adds to z the influence that every row has on a domain's estimate by
	// way of something estimated from the whole sample, such as calibrated weights or a poverty line.
	Indirect func(domain int, z []float64)
	// Sensitivity has aᵢ = ∂Q̂/∂μᵢ for the conditional means in row i, and the estimate in its own domain.
	Sensitivity condmean.Sensitivity
}

// TermName identifies a term across tables.
type TermName struct {
	Name  string
	Group string  // the term of a formula, or the variable, that it belongs to
	Rank  float64 // orders the classes
	// Compared says that a test of its group is that the terms are equal, not that they are zero.
	Compared bool
	Cell     Cell // zero unless it is of a two-way table
}

// Influences returns the column of each term's influence within the domains.
func (l *Linear) Influences() [][]float64 {
	columns := make([][]float64, len(l.Terms))
	for j, term := range l.Terms {
		columns[j] = term.Influence
	}
	return columns
}

// Confined reports whether every row has influence in its own domain alone.
func (l *Linear) Confined() bool {
	return !slices.ContainsFunc(l.Terms, func(term Term) bool { return term.Indirect != nil })
}

// InfluenceOn returns, for each term, the whole influence of every row on one domain's estimate.
func (l *Linear) InfluenceOn(domain int) [][]float64 {
	columns := make([][]float64, len(l.Terms))
	for j, term := range l.Terms {
		z := make([]float64, len(l.Rows.Of))
		for row, d := range l.Rows.Of {
			if int(d) == domain {
				z[row] = term.Influence[row]
			}
		}
		if term.Indirect != nil {
			term.Indirect(domain, z)
		}
		columns[j] = z
	}
	return columns
}

// RowsByStatistic returns the rows that each of an estimand's statistics used.
func (l *Linear) RowsByStatistic() []*Rows {
	if l.parts == nil {
		return []*Rows{l.Rows}
	}
	return l.parts
}

func (l *Linear) isUnknown(row int) bool {
	for _, part := range l.parts {
		if part.Of[row] == Unknown {
			return true
		}
	}
	return l.Rows.Of[row] == Unknown
}

// Fit is a model fitted in one domain. Its matrices are k × k by rows, for the k terms of the [Linear].
type Fit interface {
	Summary() FitSummary
	// ModelCovariance returns the covariance that holds if the model does, and the rows are independent.
	ModelCovariance(k int) []float64
	// AddPriorShare adds to a design covariance the part of a penalised fit's that is due to its prior.
	// Without it a separated coefficient, on which no row has influence, would look precise.
	AddPriorShare(matrix []float64, k int)
}

// FitSummary is what can be kept of a fit once its table is gone.
type FitSummary struct {
	// Problem says why the domain has no fit, or is nil.
	Problem error
	Rows    int
	// Events counts those of a survival model, whose information grows with them and not with the rows.
	Events int
	// Terms names the coefficients that were estimated, and Aliased those that the others determine.
	Terms, Aliased []string
	// Groups has the formula's term behind each coefficient.
	Groups map[string]string
	// References has the level that each factor is measured from.
	References []string
	// Penalized says that the outcome was separated.
	Penalized bool
	// Overdispersion is the variance of counts over what ModelCovariance assumes, or 0 for other outcomes.
	Overdispersion float64
}

// Likelihood is a fit that supports likelihood-ratio tests.
type Likelihood interface {
	// Maximize returns the parameters of greatest likelihood under restrictions on the summary's terms.
	Maximize(ctx context.Context, restrictions []models.Restriction) (models.Parameters, error)
	// LogLikelihood takes a weight for each of the sample's rows, or nil for those of the fit.
	LogLikelihood(at models.Parameters, weights []float64) float64
}
