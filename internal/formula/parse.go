package formula

import "math"

// Binding powers, as in R's ?Syntax.
const (
	tildePower = 1 + iota
	orPower
	andPower
	notPower
	comparePower
	sumPower
	productPower
	inPower
	colonPower
	signPower
	exponentPower
)

var (
	infixPowers = map[string]int{
		"~": tildePower, "|": orPower, "&": andPower,
		"==": comparePower, "!=": comparePower, "<": comparePower, "<=": comparePower, ">": comparePower, ">=": comparePower,
		"+": sumPower, "-": sumPower, "*": productPower, "/": productPower, "%in%": inPower, ":": colonPower, "^": exponentPower,
	}
	prefixPowers = map[string]int{"!": notPower, "-": signPower, "+": signPower}
)

const (
	deepestNesting = 100
	mostTokens     = 50_000
)

type parser struct {
	source string
	tokens []token
	depth  int
}

// Parse parses an expression. Its errors point at the place.
func Parse(source string) (*Expr, error) {
	tokens, err := scan(source)
	if err != nil {
		return nil, err
	}
	p := parser{source: source, tokens: tokens}
	if len(tokens) > mostTokens {
		return nil, p.errorf("the expression has more than %d parts; shorten it", mostTokens)
	}
	e, err := p.expression(0)
	if err == nil && len(p.tokens) > 1 {
		return nil, p.unexpected("an operator or the end")
	}
	return e, err
}

func (p *parser) take() token {
	next := p.tokens[0]
	p.tokens = p.tokens[1:]
	return next
}

func (p *parser) accept(symbol string) bool {
	if p.tokens[0].symbol != symbol {
		return false
	}
	p.take()
	return true
}

func (p *parser) errorf(format string, args ...any) error {
	return &Error{p.source, p.tokens[0].offset, problemf(format, args...)}
}

func (p *parser) unexpected(wanted string) error {
	switch next := p.tokens[0]; {
	case next.symbol == "=":
		return p.errorf("expected %s; to compare, write ==", wanted)
	case next.symbol != "":
		return p.errorf("expected %s, but found %q", wanted, next.symbol)
	case next.operand != nil:
		return p.errorf("expected %s, but found %s; put a column name that has spaces in backticks", wanted, next.operand)
	}
	return p.errorf("expected %s, but the text ends", wanted)
}

func (p *parser) node(kind Kind, at token, args ...*Expr) *Expr {
	return &Expr{Kind: kind, Word: at.symbol, Args: args, source: p.source, offset: at.offset}
}

// expression parses operators that bind more tightly than power.
func (p *parser) expression(power int) (*Expr, error) {
	if p.depth++; p.depth > deepestNesting {
		return nil, p.errorf("the expression is nested more than %d deep; simplify it", deepestNesting)
	}
	defer func() { p.depth-- }()
	left, err := p.operand()
	for err == nil && infixPowers[p.tokens[0].symbol] > power {
		rightPower := infixPowers[p.tokens[0].symbol]
		if rightPower == comparePower && left.Kind == Binary && infixPowers[left.Word] == comparePower {
			return nil, p.errorf("comparisons do not chain; write a < x & x < b")
		}
		if rightPower == exponentPower {
			rightPower-- // It groups from the right.
		}
		operator := p.take()
		var right *Expr
		right, err = p.expression(rightPower)
		left = p.node(Binary, operator, left, right)
	}
	return left, err
}

func (p *parser) operand() (*Expr, error) {
	next := p.tokens[0]
	switch {
	case next.operand != nil:
		p.take()
		if next.operand.Kind == Column && !next.quoted && p.accept("(") {
			return p.call(next.operand)
		}
		return next.operand, nil
	case prefixPowers[next.symbol] > 0:
		p.take()
		arg, err := p.expression(prefixPowers[next.symbol])
		return p.node(Unary, next, arg), err
	case p.accept("("):
		inner, err := p.expression(0)
		if err == nil && !p.accept(")") {
			err = p.unexpected(`")"`)
		}
		return p.node(Paren, token{offset: next.offset}, inner), err
	}
	return nil, p.unexpected(`a name, a number or "("`)
}

func (p *parser) call(function *Expr) (*Expr, error) {
	function.Kind = Call
	for !p.accept(")") {
		if len(function.Args) > 0 && !p.accept(",") {
			return nil, p.unexpected(`"," or ")"`)
		}
		keyword := ""
		if name := p.tokens[0].operand; name != nil && name.Kind == Column && name.Word != "" && p.tokens[1].symbol == "=" {
			keyword = name.Word
			p.tokens = p.tokens[2:]
		}
		arg, err := p.expression(0)
		if err != nil {
			return nil, err
		}
		arg.Keyword = keyword
		if function.Word == "cut" && len(function.Args) > 0 {
			readInfinity(arg)
		}
		function.Args = append(function.Args, arg)
	}
	return function, nil
}

// readInfinity takes Inf as a number. It is one only among the breaks of cut(), since a column may have that name.
func readInfinity(e *Expr) {
	if e.Is(Column, "Inf") {
		e.Kind, e.Word, e.Value = Number, "", math.Inf(1)
	}
	for _, arg := range e.Args {
		readInfinity(arg)
	}
}

// ColumnsIn lists the columns that some recorded expressions mention. One that is empty, or
// does not parse, mentions none.
func ColumnsIn(sources ...string) (columns []string) {
	for _, source := range sources {
		if e, err := Parse(source); err == nil {
			columns = append(columns, e.Columns()...)
		}
	}
	return columns
}
