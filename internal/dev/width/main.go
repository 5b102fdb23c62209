// Command width prints how wide a system's Gaussians are, for recipes/an4/widths.sh.
//
//	width SYSTEM
//
// The width is the deviation of a band's log power within a Gaussian, in dB: the root mean square over
// bands and states, in which a state's Gaussians count by their weights.
package main

import (
	"fmt"
	"log"
	"math"
	"os"

	"github.com/vts-speech/enhance/ivn"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: width SYSTEM")
	}
	system, err := ivn.Load(os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	_, toBands, err := system.FrontEnd.Basis()
	if err != nil {
		log.Fatal(err)
	}
	bands, cepstra := toBands.Dims()
	gaussians := system.HMMs.Gaussians
	var variance, states float64
	for k, weight := range gaussians.Weights {
		states += float64(weight)
		for c, v := range gaussians.Covariance(k)[:cepstra] {
			for b := range bands {
				variance += float64(weight*v) * toBands.At(b, c) * toBands.At(b, c)
			}
		}
	}
	const dBPerLog = 10 / math.Ln10
	fmt.Printf("%.2f\n", dBPerLog*math.Sqrt(variance/states/float64(bands)))
}
