package kernel

// Reading a block's columns from memory takes about as long as multiplying them, and with dozens of columns in
// turn the processor does not read ahead by itself. So a block notes where each column left off, and the
// AVX-512 loop for its cross-products asks for the next rows as it goes, one column during each tile. That
// helps only consecutive rows: with gaps there is more to ask for than the multiplying can hide.

// Pack is Gather into the dense column j. The block must have as many rows in use.
func (b *Block) Pack(j int, src []float64, rows Rows, shift float64) {
	dst, place := b.Column(j), b.place(j)
	if !rows.consecutive || len(rows.numbers) < BlockRows || place >= len(b.ahead) {
		Gather(dst, src, rows, shift)
		return
	}
	gather(dst, src, rows, shift, 0)
	b.ahead[place] = &src[min(int(rows.numbers[0])+BlockRows, len(src)-1)]
}

// PackDummies sets count dense columns, at least one, to the dummies of some rows' codes. A negative code is
// in none. The block must have as many rows in use.
func (b *Block) PackDummies(first, count int, codes, rows []int32) {
	active.dummies(b.Columns(first, count), codes, rows)
}
