// Package benchmarks measures fitting and linearization on generated surveys:
//
//	go test ./benchmarks -run '^$' -bench .
package benchmarks
