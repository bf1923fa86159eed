//go:build !purego

package csv

import "golang.org/x/sys/cpu"

func findMasks(dst []masks, text []byte, separator byte) {
	if !cpu.X86.HasAVX2 || len(dst) == 0 {
		findMasksPortable(dst, text, separator)
		return
	}
	text = text[:len(dst)*blockBytes]
	sought := [...]byte{'"', separator, '\n', '\r', ',', '\''}
	findMasksAVX2(&dst[0], &text[0], len(dst), &sought)
}

//go:noescape
func findMasksAVX2(dst *masks, text *byte, blocks int, sought *[6]byte)
