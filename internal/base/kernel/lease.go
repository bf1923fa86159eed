package kernel

import (
	"slices"
	"sync"
	"time"
	"unsafe"
)

// Lease is storage for the blocks and Grams of one fit. When it ends the next fit has the use of it, since
// fresh memory costs more than filling it. The zero value is ready, for one goroutine. One that is never
// ended is collected as usual.
type Lease struct{ arena *arena }

// arena is handed out from the front. What does not fit is allocated apart, and the next lease has more.
type arena struct {
	vectors []Vector
	used    int
}

// mostLeased, 64 MB of vectors, bounds what a small fit can keep alive.
const mostLeased = 1 << 15

// idle has the arenas that wait for a lease. A sync.Pool would strand one on each core that a chain has left.
var idle struct {
	sync.Mutex
	arenas []*arena
	expiry *time.Timer // lets go of them once no fit has ended for a while
}

func idleArena() *arena {
	idle.Lock()
	defer idle.Unlock()
	last := len(idle.arenas) - 1
	if last < 0 {
		return new(arena)
	}
	a := idle.arenas[last]
	idle.arenas = slices.Delete(idle.arenas, last, last+1)
	return a
}

func (a *arena) release() {
	const patience = 2 * time.Second
	idle.Lock()
	defer idle.Unlock()
	idle.arenas = append(idle.arenas, a)
	if idle.expiry != nil {
		idle.expiry.Reset(patience)
		return
	}
	idle.expiry = time.AfterFunc(patience, func() {
		idle.Lock()
		defer idle.Unlock()
		idle.arenas = nil
	})
}

// take returns vectors with anything in them.
func (l *Lease) take(count int) []Vector {
	if l.arena == nil {
		l.arena = idleArena()
		if wanted := min(l.arena.used, mostLeased); wanted > len(l.arena.vectors) {
			l.arena.vectors = make([]Vector, min(wanted+wanted/8, mostLeased))
		}
		l.arena.used = 0
	}
	first := l.arena.used
	l.arena.used += count
	if l.arena.used > len(l.arena.vectors) {
		return make([]Vector, count)
	}
	return l.arena.vectors[first:][:count:count]
}

// End gives up everything that the lease has handed out.
func (l *Lease) End() {
	if l.arena != nil {
		l.arena.release()
		l.arena = nil
	}
}

// Block is NewBlockOf.
func (l *Lease) Block(s Shape) *Block {
	padded := l.take(paddedWidth(s.dense))
	clear(padded)
	return blockIn(padded, s)
}

// Blocks returns full-height blocks side by side, whose columns are yet to be filled.
func (l *Lease) Blocks(s Shape, count int) []*Block {
	width := paddedWidth(s.dense)
	vectors, blocks := l.take(count*width), make([]*Block, count)
	for i := range blocks {
		padded := vectors[i*width:][:width:width]
		clear(padded[s.dense:])
		blocks[i] = blockIn(padded, s)
		blocks[i].rows = BlockRows
	}
	return blocks
}

// Gram is NewGramOf, but for sums that are anything until it is Reset.
func (l *Lease) Gram(s Shape) *Gram {
	stride := paddedWidth(s.columns)
	vectors := l.take((stride*stride-1)/BlockRows + 1)
	return &Gram{Shape: s, sums: unsafe.Slice(&vectors[0][0], stride*stride), stride: stride, leading: s.columns}
}
