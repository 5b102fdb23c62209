//go:build cgo

package main

import "testing"

func TestHandles(t *testing.T) {
	handle := enhance_open(nil, 16000, nil)
	if enhance_dim(handle) != 13 || enhance_write(handle, nil, 5, nil) != -1 || enhance_open(nil, 5, nil) != -1 {
		t.Error("the default features, a null buffer or a bad rate are taken wrongly")
	}
	enhance_close(handle)
	if enhance_flush(handle, nil) != -1 {
		t.Error("a closed handle works")
	}
}
