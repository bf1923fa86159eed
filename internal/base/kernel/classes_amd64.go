//go:build !purego

package kernel

func classesAVX2() classLoops {
	l := classLoops{
		stripRows:      16,
		halveGaps:      func(c []Vector) { halveGapsAVX2(&c[0][0], len(c)) },
		normalizeRoots: func(c []Vector, sums *Vector) { normalizeRootsAVX2(&c[0][0], len(c), &sums[0]) },
		negateSquares:  func(c []Vector, weights *Vector) { negateSquaresAVX2(&c[0][0], len(c), &weights[0]) },
	}
	l.combine[2], l.combine[3] = combine2AVX2, combine3AVX2
	l.addDots[2], l.addDots[3] = addDots2AVX2, addDots3AVX2
	return l
}

func classesAVX512() classLoops {
	l := classLoops{
		stripRows:      64,
		halveGaps:      func(c []Vector) { halveGapsAVX512(&c[0][0], len(c)) },
		normalizeRoots: func(c []Vector, sums *Vector) { normalizeRootsAVX512(&c[0][0], len(c), &sums[0]) },
		negateSquares:  func(c []Vector, weights *Vector) { negateSquaresAVX512(&c[0][0], len(c), &weights[0]) },
	}
	l.combine[2], l.combine[3] = combine2AVX512, combine3AVX512
	l.addDots[2], l.addDots[3] = addDots2AVX512, addDots3AVX512
	return l
}
