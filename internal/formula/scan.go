package formula

import (
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// token is an operand, ready made, or else a symbol; neither at the end.
type token struct {
	operand *Expr
	quoted  bool
	symbol  string
	offset  int
}

var (
	logicals = map[string]float64{"TRUE": 1, "true": 1, "FALSE": 0, "false": 0}
	// Longer symbols come before their prefixes.
	symbols  = strings.Fields("%in% == != <= >= && || ** ~ + - * / ^ : < > & | ! = ( ) ,")
	synonyms = map[string]string{"&&": "&", "||": "|", "**": "^"}
	number   = regexp.MustCompile(`^(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?`)
)

func scan(source string) ([]token, error) {
	var tokens []token
	for offset := 0; ; {
		rest := strings.TrimLeftFunc(source[offset:], unicode.IsSpace)
		offset = len(source) - len(rest)
		if rest == "" {
			return append(tokens, token{offset: offset}), nil
		}
		next, length, err := scanOne(rest)
		if err != nil {
			return nil, &Error{source, offset, err}
		}
		if next.offset = offset; next.operand != nil {
			next.operand.source, next.operand.offset = source, offset
		}
		tokens = append(tokens, next)
		offset += length
	}
}

func scanOne(rest string) (next token, length int, err error) {
	if strings.ContainsAny(rest[:1], "\"'`") {
		return scanQuoted(rest)
	}
	if length := nameLength(rest); length > 0 {
		name := rest[:length]
		if value, ok := logicals[name]; ok {
			return token{operand: &Expr{Kind: Logical, Value: value}}, length, nil
		} else if name == "." {
			return token{operand: &Expr{Kind: Dot}}, length, nil
		}
		return token{operand: &Expr{Kind: Column, Word: name}}, length, nil
	}
	for _, symbol := range symbols {
		if strings.HasPrefix(rest, symbol) {
			if next.symbol = symbol; synonyms[symbol] != "" {
				next.symbol = synonyms[symbol]
			}
			return next, len(symbol), nil
		}
	}
	if digits := number.FindString(rest); digits != "" {
		value, err := strconv.ParseFloat(digits, 64)
		if err != nil {
			return next, 0, problemf("the number %s is too large", digits)
		}
		return token{operand: &Expr{Kind: Number, Value: value}}, len(digits), nil
	}
	character, _ := utf8.DecodeRuneInString(rest)
	return next, 0, problemf(
		"unexpected %q; put text in straight quotes, and an unusual column name in backticks", character)
}

func scanQuoted(rest string) (next token, length int, err error) {
	quote := rest[0]
	var content strings.Builder
	for i := 1; i < len(rest); i++ {
		if rest[i] == quote {
			next = token{operand: &Expr{Kind: Text, Word: content.String()}, quoted: true}
			if quote == '`' {
				next.operand.Kind = Column
			}
			return next, i + 1, nil
		}
		if rest[i] == '\\' && i+1 < len(rest) {
			i++
		}
		content.WriteByte(rest[i])
	}
	return next, 0, problemf("this %c is never closed", quote)
}

// nameLength returns the length of the bare name that text starts with.
func nameLength(text string) int {
	if len(text) > 1 && text[0] == '.' && text[1] >= '0' && text[1] <= '9' {
		return 0
	}
	for i, r := range text {
		if !unicode.IsLetter(r) && r != '_' && r != '.' && (i == 0 || !unicode.In(r, unicode.Digit, unicode.Mark)) {
			return i
		}
	}
	return len(text)
}
