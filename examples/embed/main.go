// Command embed shows enhance inside another program: a go-audio buffer goes in, and features come out.
//
//	go run ./examples/embed testdata/noisy.wav
package main

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/go-audio/wav"

	"github.com/vts-speech/enhance/enhance"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: embed PCM.wav")
	}
	if err := run(os.Args[1]); err != nil {
		log.Fatal(err)
	}
}

func run(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	buffer, err := wav.NewDecoder(file).FullPCMBuffer() // for anything but plain PCM, use package audiofile
	if err != nil {
		return err
	}
	enhancer, err := enhance.New(enhance.Options{Preset: "kaldi-mfcc", Deltas: true, CMN: true})
	if err != nil {
		return err
	}
	features, err := enhancer.BufferFeatures(context.Background(), buffer)
	if err != nil {
		return err
	}
	fmt.Println(len(features), "frames of", enhancer.FrontEnd().Dim(), "features")
	return nil
}
