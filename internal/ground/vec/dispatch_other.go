//go:build !(amd64 || arm64) || purego

package vec

func accelerated() []kernels { return nil }
