package main

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/mi/mi/internal/check"
)

// sourceFile is a parsed Go file, with its path from the top of the repository.
type sourceFile struct {
	path string
	*ast.File
}

// productSource parses every Go file but the tests and the benchmarks.
func productSource(t *testing.T) (files []sourceFile) {
	t.Helper()
	root := check.Root("")
	check.OK(t, filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || path == root {
			return err
		}
		name := entry.Name()
		if entry.IsDir() && (name == "testdata" || name == "benchmarks" || name[0] == '.') {
			return filepath.SkipDir
		}
		if !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go") {
			return nil
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
		relative := strings.TrimPrefix(path, root+string(filepath.Separator))
		files = append(files, sourceFile{filepath.ToSlash(relative), file})
		return err
	}))
	return files
}

// nodesOf returns the nodes of one type under a root.
func nodesOf[Node ast.Node](root ast.Node) (nodes []Node) {
	for node := range ast.Preorder(root) {
		if wanted, ok := node.(Node); ok {
			nodes = append(nodes, wanted)
		}
	}
	return nodes
}

// stringOf returns the value of a string literal, or "" for any other expression.
func stringOf(e ast.Expr) string {
	literal, ok := e.(*ast.BasicLit)
	if !ok || literal.Kind != token.STRING {
		return ""
	}
	text, _ := strconv.Unquote(literal.Value) // The parser has accepted it.
	return text
}

// nameOf prints a name such as fault.New or r.warnings.add, as far as it is made of identifiers.
func nameOf(e ast.Expr) string {
	switch e := e.(type) {
	case *ast.Ident:
		return e.Name
	case *ast.SelectorExpr:
		return nameOf(e.X) + "." + e.Sel.Name
	}
	return ""
}
