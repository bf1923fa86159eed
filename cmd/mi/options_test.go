package main

import (
	"go/ast"
	"strings"
	"testing"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/app/job"
)

func TestEveryOptionIsAFlagOrAJobKey(t *testing.T) {
	named := 0
	source := productSource(t)
	takers := optionTakers(source)
	for _, file := range source {
		for _, e := range optionsIn(file.File, takers) {
			option := fault.Option(stringOf(e))
			if option == "" || strings.ContainsAny(string(option), " %") { // A format, given to a function's namesake.
				continue
			}
			named++
			exists := isFlag(option) || job.Word(fault.Setting{Option: option}, nil) != ""
			if !exists || strings.Contains(string(option), "-") {
				t.Errorf("%s names the option %q, which is not a job key or a flag spelled as one", file.path, string(option))
			}
		}
	}
	if named == 0 {
		t.Error("no option was found")
	}
}

const optionType = "fault.Option"

// optionTakers returns, by name, where the functions that take an option have it among their parameters.
func optionTakers(source []sourceFile) map[string][]int {
	takers := map[string][]int{}
	note := func(name string, function *ast.FuncType) {
		position := 0
		for _, parameter := range function.Params.List {
			if nameOf(parameter.Type) == optionType {
				takers[name] = append(takers[name], position)
			}
			position += max(len(parameter.Names), 1)
		}
	}
	for _, file := range source {
		for _, function := range nodesOf[*ast.FuncDecl](file.File) {
			note(function.Name.Name, function.Type)
		}
		for _, assignment := range nodesOf[*ast.AssignStmt](file.File) {
			if function, ok := assignment.Rhs[0].(*ast.FuncLit); ok {
				note(nameOf(assignment.Lhs[0]), function.Type)
			}
		}
	}
	return takers
}

// optionsIn returns the expressions that a file uses as options.
func optionsIn(file *ast.File, takers map[string][]int) (options []ast.Expr) {
	for _, call := range nodesOf[*ast.CallExpr](file) {
		switch name := nameOf(call.Fun); name {
		case optionType, "fault.Set":
			options = append(options, call.Args[0])
		case "fault.New":
			options = append(options, call.Args[1])
		case "memory.Require":
			options = append(options, call.Args[3:]...)
		default:
			for _, position := range takers[name[strings.LastIndex(name, ".")+1:]] {
				if position < len(call.Args) {
					options = append(options, call.Args[position])
				}
			}
		}
	}
	for _, spec := range nodesOf[*ast.ValueSpec](file) {
		if nameOf(spec.Type) == optionType {
			options = append(options, spec.Values...)
		}
	}
	for _, literal := range nodesOf[*ast.CompositeLit](file) {
		if list, ok := literal.Type.(*ast.ArrayType); ok && nameOf(list.Elt) == optionType {
			options = append(options, literal.Elts...)
		}
	}
	return options
}
