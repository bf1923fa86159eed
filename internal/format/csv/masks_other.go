//go:build !amd64 || purego

package csv

func findMasks(dst []masks, text []byte, separator byte) { findMasksPortable(dst, text, separator) }
