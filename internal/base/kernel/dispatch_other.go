//go:build purego || !(amd64 || arm64)

package kernel

func tuned() []loops { return nil }
