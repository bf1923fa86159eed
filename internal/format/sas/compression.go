package sas

// An expander fills a row from its compressed form, and reports whether that is exactly one row long.
type expander func(row, packed []byte) bool

// expanders has the names under which a file records COMPRESS=CHAR and COMPRESS=BINARY.
var expanders = map[string]expander{"SASYZCRL": expandRLE, "SASYZCR2": expandRDC}

// expansion is a row being filled. A step that overruns either side sets failed.
type expansion struct {
	row, packed []byte
	filled      int
	failed      bool
}

func (e *expansion) more() bool { return len(e.packed) > 0 && !e.failed }

func (e *expansion) complete() bool { return !e.failed && e.filled == len(e.row) }

func (e *expansion) next() int {
	if len(e.packed) == 0 {
		e.failed = true
		return 0
	}
	b := e.packed[0]
	e.packed = e.packed[1:]
	return int(b)
}

// claim returns the next n bytes of the row.
func (e *expansion) claim(n int) []byte {
	if n > len(e.row)-e.filled {
		e.failed = true
		return nil
	}
	e.filled += n
	return e.row[e.filled-n : e.filled]
}

func (e *expansion) literal(n int) {
	if n > len(e.packed) {
		e.failed = true
		return
	}
	copy(e.claim(n), e.packed)
	e.packed = e.packed[n:]
}

func (e *expansion) repeat(n, value int) {
	run := e.claim(n)
	for i := range run {
		run[i] = byte(value)
	}
}

// pattern copies from earlier in the row, a byte at a time since the two may overlap.
func (e *expansion) pattern(n, back int) {
	from := e.filled - back
	if from < 0 {
		e.failed = true
		return
	}
	run := e.claim(n)
	for i := range run {
		run[i] = e.row[from+i]
	}
}

// expandRLE undoes run-length encoding. A control byte is a command and a count, four bits each. In the
// commands for long runs, those bits are the high part of the count and the next byte is the low part.
func expandRLE(row, packed []byte) bool {
	const fillers = "@ \x00"
	e := expansion{row: row, packed: packed}
	for e.more() {
		control := e.next()
		command, count := control>>4, control&15
		switch command {
		case 0, 1:
			e.literal(64 + command<<12 + count<<8 + e.next())
		case 2:
			e.literal(96 + count)
		case 4:
			length := 18 + count<<8 + e.next()
			e.repeat(length, e.next())
		case 5, 6, 7:
			e.repeat(17+count<<8+e.next(), int(fillers[command-5]))
		case 8, 9, 10, 11:
			e.literal(1 + 16*(command-8) + count)
		case 12:
			e.repeat(3+count, e.next())
		case 13, 14, 15:
			e.repeat(2+count, int(fillers[command-13]))
		default:
			return false
		}
	}
	return e.complete()
}

// expandRDC undoes Ross Data Compression (Ross 1992, C Users Journal 10(10)). Sixteen control bits say
// which of the next sixteen items are commands; the others are plain bytes.
func expandRDC(row, packed []byte) bool {
	e := expansion{row: row, packed: packed}
	for e.more() {
		control := e.next() << 8
		control |= e.next()
		for bit := 1 << 15; bit > 0 && e.more(); bit >>= 1 {
			if control&bit == 0 {
				e.literal(1)
			} else {
				e.rdcCommand()
			}
		}
	}
	return e.complete()
}

func (e *expansion) rdcCommand() {
	first := e.next()
	command, count := first>>4, first&15
	if command == 0 {
		e.repeat(3+count, e.next())
		return
	}
	count += e.next() << 4
	switch command {
	case 1:
		e.repeat(19+count, e.next())
	case 2:
		e.pattern(16+e.next(), 3+count)
	default:
		e.pattern(command, 3+count)
	}
}
