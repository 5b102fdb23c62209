package audiofile_test

import (
	"fmt"
	"log"

	"github.com/vts-speech/enhance/audiofile"
)

func ExampleReadFile() {
	samples, format, err := audiofile.ReadFile("../testdata/words/awb-yes-no.flac")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(format.Container, format.Rate, format.Channels, int64(len(samples)) == format.Frames)
	// Output: FLAC 16000 1 true
}
