package impute

import (
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/base/memory"
	"github.com/mi/mi/internal/formula"
)

// checkMemory refuses a plan that cannot impute so many variables within the limit.
func (p Plan) checkMemory(table *arrowio.Table, variables, threads int) error {
	return memory.Require(p.leastMemory(table, variables, threads), table.Source()+": this plan",
		"write models with fewer columns, lower %s, keep to what %s can do, or use a larger machine", "threads", "stream")
}

// leastMemory reads no data, so it gives only the bytes that any such plan needs: the columns that the models
// read, the lists of each variable's rows, and its values again in every table that is held at once.
func (p Plan) leastMemory(table *arrowio.Table, variables, threads int) float64 {
	const perValue, perListedRow, ofDesign = 8, 5, 2
	columns, large := p.columnsRead(table), memory.IsLarge(table.Rows(), variables)
	held := memory.ChainsAtOnce(threads, p.Imputations(), large)
	copies := 2 * held // as it is drawn, and as it is encoded
	if large {
		copies = held // The first is gone before the second is made.
	}
	bytes := float64(table.Rows()) * float64(perValue*(columns+ofDesign)+variables*(perListedRow+perValue*copies))
	if p.traits().NewUnits {
		bytes += 2 * perValue * float64(held*columns) * float64(table.Rows()+max(p.Rows, table.Rows()))
	}
	return bytes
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
