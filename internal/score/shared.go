package score

import "github.com/mi/mi/internal/stack"

// ByUnit is for one model that several outcomes of a unit share, as in section 5 of Robins and Wang (2000).
// The scores were taken on a long stack, which has a row for each outcome. It files each under its
// unit's row of a wide stack of the same files, so that a unit's S_mis and influence are the sums
// of its outcomes'. That is right if the outcomes were drawn independently.
//
// unitOf gives the row of a wide file for each row of a long one. The wide stack must have the outcomes'
// flags, so that it has a copy for each file of every unit with an imputed outcome.
func (p Pair) ByUnit(long, wide *stack.Stack, unitOf []int32) Pair {
	firstCopy := make([]int32, wide.Origin[len(wide.Origin)-1]+1)
	for row := len(wide.Origin) - 1; row >= 0; row-- {
		firstCopy[wide.Origin[row]] = int32(row)
	}
	refile := func(scores Rows) *Rows {
		rows := make([]int32, len(scores.Rows))
		for i, row := range scores.Rows {
			// A unit's copies follow one another, in the order of the files.
			rows[i] = firstCopy[unitOf[long.Origin[row]]] + max(long.File[row], 0)
		}
		scores.Rows = rows
		return &scores
	}
	return Pair{Imputed: refile(*p.Imputed), Fitted: refile(*p.Fitted)}
}
