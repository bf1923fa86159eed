package models

import "github.com/mi/mi/internal/base/kernel"

// A pass for the score alone does so little arithmetic that gathering the rows is most of its cost, and
// L-BFGS makes a dozen. They leave X as it is, so its blocks are packed by the first and kept for the rest.

// mostKeptCells holds them to 32 MB, beyond which they would not stay in any cache.
const mostKeptCells = 1 << 22

// keptBlocks is X as the first such pass packed it.
type keptBlocks struct {
	blocks []*kernel.Block
	packed []bool // by block
}

// scorePass is pass for a visitor that changes no column of X.
func (s *passer) scorePass(visit visitor) (*sums, error) {
	s.keep()
	return s.pass(visit)
}

// shareKept lends the blocks to another passer of the same width, whose visitors change no column of X either.
func (s *passer) shareKept(other *passer) {
	if !s.blocks[0].IsSparse() && !other.blocks[0].IsSparse() {
		s.keep()
		other.kept = s.kept
	}
}

func (s *passer) keep() {
	takesMany := len(s.segments[0].extra) >= manyParameters // With fewer, three or four passes are enough.
	if s.kept == nil && takesMany && s.x.Rows()*len(s.x.names) <= mostKeptCells {
		blocks := (s.x.Rows() + kernel.BlockRows - 1) / kernel.BlockRows
		s.kept = &keptBlocks{blocks: s.storage.Blocks(s.blocks[0].Shape, blocks), packed: make([]bool, blocks)}
	}
}

// packed returns a block of rows by its number: a kept one, or else the worker's own.
func (s *passer) packed(worker, number int, rows kernel.Rows) *kernel.Block {
	block := s.blocks[worker]
	if s.kept != nil {
		block = s.kept.blocks[number]
		if s.kept.packed[number] {
			return block
		}
		s.kept.packed[number] = true
	}
	block.Resize(len(rows.Numbers()))
	s.x.pack(block, rows, s.shifts)
	return block
}
