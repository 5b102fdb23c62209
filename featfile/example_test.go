package featfile_test

import (
	"errors"
	"log"
	"os"

	"github.com/vts-speech/enhance/featfile"
)

func ExampleWriter() {
	w, err := featfile.NewWriter(os.Stdout, featfile.Text, featfile.Header{Frames: 2, Dim: 2})
	if err != nil {
		log.Fatal(err)
	}
	if err := errors.Join(w.Write([]float32{1, 2, 3, 4.5}), w.Close()); err != nil {
		log.Fatal(err)
	}
	// Output:
	// 1 2
	// 3 4.5
}
