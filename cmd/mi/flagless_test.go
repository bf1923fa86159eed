package main

import (
	"go/ast"
	"path"
	"regexp"
	"testing"
)

var (
	errorMaker = regexp.MustCompile(`(^errors\.New|^fault\.New|Errorf|^memory\.Require|^stream\.Cannot)$`)
	flagInText = regexp.MustCompile(`(^|[\s(])(--[a-z]|-[mor]\b)`)
)

// A flag means nothing to someone who wrote a job file or a Go program. Warnings and the report may name one.
func TestLibraryErrorsNameNoFlags(t *testing.T) {
	source := productSource(t)
	constants := textConstants(source)
	for _, file := range source {
		dir := path.Dir(file.path)
		if dir == "cmd/mi" {
			continue
		}
		for _, call := range nodesOf[*ast.CallExpr](file.File) {
			if !errorMaker.MatchString(nameOf(call.Fun)) {
				continue
			}
			for _, part := range nodesOf[ast.Expr](call) {
				if text := stringOf(part) + constants[dir+" "+nameOf(part)]; flagInText.MatchString(text) {
					t.Errorf("%s names a flag in the error %q; pass a fault.Option", file.path, text)
				}
			}
		}
	}
}

// textConstants returns the text of each declaration, by its directory and name.
func textConstants(source []sourceFile) map[string]string {
	constants := map[string]string{}
	for _, file := range source {
		for _, spec := range nodesOf[*ast.ValueSpec](file.File) {
			for i, value := range spec.Values {
				for _, literal := range nodesOf[*ast.BasicLit](value) {
					constants[path.Dir(file.path)+" "+spec.Names[i].Name] += stringOf(literal)
				}
			}
		}
	}
	return constants
}
