package report

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/vts-speech/enhance/audiofile"
	"github.com/vts-speech/enhance/internal/engine/recipe"
	"github.com/vts-speech/enhance/internal/ground/memfile"
)

// take is a version of a recording, before it is drawn.
type take struct {
	name, note string
	samples    []float32
	wide       bool // it has a row of the page to itself
}

var purposeNames = map[string]string{
	"":                  "After",
	recipe.ForNeural:    "For neural recognizers",
	recipe.ForGMM:       "For GMM recognizers",
	recipe.ForListening: "For listening",
}

func flagOf(purpose string) string {
	if purpose == "" {
		return ""
	}
	return "--for " + purpose
}

func takeOf(purpose string, heard, cleaned Clip) take {
	change := describeFall(heard, cleaned)
	if slices.Equal(heard.Samples, cleaned.Samples) {
		change = "Nothing was removed"
	} else if change != "" {
		change = "Noise in the pauses " + change
	}
	parts := slices.DeleteFunc([]string{flagOf(purpose), change}, func(part string) bool { return part == "" })
	return take{name: purposeNames[purpose], note: strings.Join(parts, " · "), samples: cleaned.Samples}
}

// addVersions draws all on the scale of the first.
func (p *page) addVersions(takes []take, rate int) error {
	var loudest float64
	for i, t := range takes {
		s := newSpectrogram(t.samples, rate)
		if i == 0 {
			loudest = s.loudest
		}
		picture, err := s.png(loudest)
		if err != nil {
			return err
		}
		sound, err := wav(t.samples, rate)
		if err != nil {
			return err
		}
		top := float64(min(rate/2, pictureTopHz)) / 1000
		p.Versions = append(p.Versions, version{
			Name: t.name, Note: t.note, Wide: t.wide,
			Picture: dataURL("image/png", picture), Audio: dataURL("audio/wav", sound),
			Top: fmt.Sprintf("%.3g kHz", top), Middle: fmt.Sprintf("%.3g", top/2),
			Times: timeAxis(Clip{t.samples, rate}.seconds()).ticks(false),
		})
	}
	return nil
}

func wav(samples []float32, rate int) ([]byte, error) {
	var file memfile.File // the writer goes back to its header, so that players know the length
	w, err := audiofile.NewWriter(&file, audiofile.Format{Rate: rate, Channels: 1, Bits: 16})
	if err != nil {
		return nil, err
	}
	err = errors.Join(w.Write(samples), w.Close())
	return file.Data, err
}
