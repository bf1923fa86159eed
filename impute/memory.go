package impute

import (
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/base/memory"
	"github.com/mi/mi/internal/base/parallel"
	"github.com/mi/mi/internal/formula"
)

// checkMemory reads no data, so it gives the least that the plan can need: the columns that
// the models read, and each imputed one again in every table that is held at once.
func (p Plan) checkMemory(table *arrowio.Table, threads int) error {
	columns := p.columnsRead(table)
	held := parallel.Workers(threads, p.Imputations())
	cells := float64(table.Rows()) * float64(columns+2+max(len(p.Variables), 1)*(2+2*held))
	if p.traits().NewUnits {
		cells += 2 * float64(held*columns) * float64(table.Rows()+max(p.Rows, table.Rows()))
	}
	return memory.Require(8*cells, table.Source()+": this plan",
		"write models with fewer columns, lower %s, keep to what %s can do, or use a larger machine", "threads", "stream")
}

// columnsRead is every column that is not excluded, unless all the models are written out.
func (p Plan) columnsRead(table *arrowio.Table) int {
	all := len(table.Names()) - len(p.Exclude)
	if p.ImputeRest || len(p.Variables) == 0 || p.traits().Synthetic {
		return all
	}
	used := map[string]bool{}
	for _, v := range p.Variables {
		terms, err := formula.ParseTerms(formula.Quote(v.Name) + " ~ " + v.Predictors)
		if err != nil && v.Derive == "" {
			return all
		}
		for _, name := range append(terms.Columns(), v.Name) {
			used[name] = true
		}
	}
	return len(used) + len(p.Design.Columns())
}
