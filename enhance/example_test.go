package enhance_test

import (
	"context"
	"fmt"
	"log"
	"slices"

	"github.com/vts-speech/enhance/audiofile"
	"github.com/vts-speech/enhance/enhance"
)

func Example() {
	samples, format, err := audiofile.ReadFile("../testdata/noisy.wav")
	if err != nil {
		log.Fatal(err)
	}
	enhancer, err := enhance.New(enhance.Options{Preset: "fbank80"})
	if err != nil {
		log.Fatal(err)
	}
	features, err := enhancer.Features(context.Background(), samples[:2*format.Rate], format.Rate)
	fmt.Println(len(features), "frames of", len(features[0]), err)
	// Output: 198 frames of 80 <nil>
}

func ExampleStream() {
	enhancer, err := enhance.New(enhance.Options{})
	if err != nil {
		log.Fatal(err)
	}
	stream, err := enhancer.FeatureStream(16000)
	if err != nil {
		log.Fatal(err)
	}
	frame, frames := make([]float32, stream.Dim()), 0
	for chunk := range slices.Chunk(make([]float32, 32000), 320) { // as from a microphone
		if err := stream.Write(chunk); err != nil {
			log.Fatal(err)
		}
		for stream.Read(frame) > 0 {
			frames++
		}
	}
	err = stream.Flush()
	fmt.Println(frames, "frames at once,", stream.Available()/stream.Dim(), "at the end", err)
	// Output: 193 frames at once, 5 at the end <nil>
}
