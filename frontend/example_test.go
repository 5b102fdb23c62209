package frontend_test

import (
	"fmt"
	"log"

	"github.com/vts-speech/enhance/frontend"
)

func Example() {
	config, err := frontend.Preset("htk")
	if err != nil {
		log.Fatal(err)
	}
	config.Deltas = 2
	analyzer, _ := frontend.NewAnalyzer(config) // a preset is valid
	transform, _ := frontend.NewTransform(config)
	analyzer.Write(make([]float32, 16000))
	analyzer.Flush()
	features := transform.Apply(nil, analyzer.Read(nil), true)
	fmt.Println(len(features)/config.Dim(), "frames of", config.Dim())
	// Output: 98 frames of 39
}
