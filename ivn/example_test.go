package ivn_test

import (
	"context"
	"fmt"
	"log"

	"github.com/vts-speech/enhance/audiofile"
	"github.com/vts-speech/enhance/ivn"
)

func ExampleRecognizer() {
	system, err := ivn.Load("../testdata/formats/v1/system")
	if err != nil {
		log.Fatal(err)
	}
	recognizer, err := ivn.NewRecognizer(system, ivn.Decoding{})
	if err != nil {
		log.Fatal(err)
	}
	samples, _, err := audiofile.ReadFile("../testdata/words/slt-no-stop-go.flac")
	if err != nil {
		log.Fatal(err)
	}
	words, _, err := recognizer.Recognize(context.Background(), samples)
	fmt.Println(words, err)
	// Output: [NO STOP GO] <nil>
}
