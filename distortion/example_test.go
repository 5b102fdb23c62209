package distortion_test

import (
	"errors"
	"fmt"
	"log"

	"github.com/vts-speech/enhance/distortion"
	"github.com/vts-speech/enhance/gmm"
)

func Example() {
	// One band, in which speech and noise are equally loud: half the power, ln 2, has to go.
	speech, err := distortion.NewSpeech(gmm.New(1, true), nil, distortion.Expansion{Order: 1}, distortion.Domain{})
	if err != nil {
		log.Fatal(err)
	}
	env := &distortion.Environment{
		Noises:   []distortion.Noise{{Weight: 1, Mean: []float32{0}, Covariance: []float32{1}}},
		Channels: []distortion.Channel{{Weight: 1, Offset: []float32{0}}},
	}
	fitter, gains := distortion.NewFitter(speech), make([]float32, 1)
	err = errors.Join(fitter.Bend(env), fitter.Estimate(gains, []float32{0.7}, distortion.Weighing{}, distortion.Conditional))
	fmt.Printf("%.3f %v\n", gains, err)
	// Output: [-0.693] <nil>
}
