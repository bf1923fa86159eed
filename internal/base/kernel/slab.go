package kernel

import "sync"

// Slab is storage for many blocks side by side. It is recycled, since fresh memory costs more than filling it.
type Slab struct {
	Blocks  []Block
	vectors []Vector
}

var slabs = sync.Pool{New: func() any { return new(Slab) }}

// NewSlab returns full-height blocks whose columns are yet to be filled.
func NewSlab(shape Shape, blocks int) *Slab {
	s, width := slabs.Get().(*Slab), paddedWidth(shape.dense)
	if len(s.vectors) < blocks*width {
		s.vectors = make([]Vector, blocks*width)
	}
	s.Blocks = make([]Block, blocks)
	for i := range s.Blocks {
		padded := s.vectors[i*width:][:width:width]
		clear(padded[shape.dense:])
		s.Blocks[i] = Block{Shape: shape, padded: padded, entries: make([]Entries, len(shape.runs)), rows: BlockRows}
	}
	return s
}

// Recycle gives up the slab and its blocks.
func (s *Slab) Recycle() {
	s.Blocks = nil
	slabs.Put(s)
}
