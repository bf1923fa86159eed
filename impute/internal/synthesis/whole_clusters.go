package synthesis

import (
	"slices"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/internal/target"
)

// checkWholeClusters refuses a choice of rows that splits a panel's unit, or a cluster that shares a
// replaced variable. The rows that were kept would contradict the others, and give their values away.
func (p *partial) checkWholeClusters(rows []int32) error {
	for _, t := range p.set.Among(p.replaced) {
		var level target.Level
		switch {
		case t.Sharing != nil:
			level = t.Sharing.Level
		case p.set.Panel != nil:
			level = p.set.Panel.Unit
		default:
			continue
		}
		if row := firstLeftOut(level, rows); row >= 0 {
			return target.Error(p.set.Table, fault.Unsupported, "where",
				"%q is drawn for a whole %q at once, but %s leaves out row %d and takes others of the same one; select by what those rows share",
				t.Name, level.Name(), fault.Option("where"), row+1)
		}
	}
	return nil
}

// firstLeftOut returns a row that is not among some rows though another of its cluster is, or −1.
func firstLeftOut(level target.Level, rows []int32) int {
	touched := make([]bool, len(level.Values))
	for _, row := range rows {
		touched[level.Codes[row]] = true
	}
	for row, cluster := range level.Codes {
		if _, taken := slices.BinarySearch(rows, int32(row)); touched[cluster] && !taken {
			return row
		}
	}
	return -1
}
