//go:build !amd64 || purego

package vec

func accelerated() []kernels { return nil }
