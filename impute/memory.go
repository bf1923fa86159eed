package impute

import (
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/memory"
	"github.com/mi/mi/internal/parallel"
)

// checkMemory reads no data, so it gives the least that the plan can need: the columns that
// the models read, and each imputed one again in every table that is held at once.
func (p Plan) checkMemory(table *arrowio.Table, threads int) error {
	used, everything := map[string]bool{}, p.ImputeRest || len(p.Variables) == 0 || p.kind().Synthetic()
	for _, v := range p.Variables {
		terms, err := formula.ParseTerms(formula.Quote(v.Name) + " ~ " + v.Predictors)
		everything = everything || err != nil && v.Derive == ""
		for _, name := range append(terms.Columns(), v.Name) {
			used[name] = true
		}
	}
	columns, held := len(used)+len(p.Design.Columns()), parallel.Workers(threads, p.Imputations())
	if everything {
		columns = len(table.Names()) - len(p.Exclude)
	}
	cells := float64(table.Rows()) * float64(columns+2+max(len(p.Variables), 1)*(2+2*held))
	if p.kind() == release.Full {
		cells += 2 * float64(held*columns) * float64(table.Rows()+max(p.Rows, table.Rows()))
	}
	return memory.Require(8*cells, table.Source()+": this plan", "write models with fewer columns, lower --threads, keep to what --stream can do, or use a larger machine")
}
