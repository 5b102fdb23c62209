package main

import (
	"cmp"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/vts-speech/enhance/cmd/enhance/internal/corpus"
	"github.com/vts-speech/enhance/cmd/enhance/internal/process"
	"github.com/vts-speech/enhance/featfile"
	"github.com/vts-speech/enhance/internal/ground/resample"
)

// audioFlags says how audio is written. The zero value writes it as it came.
type audioFlags struct {
	rate             int
	mono, raw        bool
	encoding, format string
}

var encodings = []string{"s16", "s24", "s32", "f32", "f64", "u8", "mulaw", "alaw"}

func addAudioFlags(cmd *cobra.Command) *audioFlags {
	o, f := &audioFlags{}, cmd.Flags()
	f.IntVar(&o.rate, "rate", 0, "resample the output to so many `HZ`")
	f.BoolVar(&o.mono, "mono", false, "mix the channels down to one")
	f.StringVar(&o.encoding, "encoding", "", "of the output's samples: "+strings.Join(encodings, ", "))
	f.StringVar(&o.format, "format", "", "of the output: wav or flac")
	f.BoolVar(&o.raw, "raw-out", false, "write one recording as little-endian samples without a header")
	complete(cmd, "encoding", encodings...)
	complete(cmd, "format", "wav", "flac")
	return o
}

func (o *audioFlags) conversion() (process.Conversion, error) {
	stored, known := rawEncodings[strings.TrimSuffix(strings.TrimPrefix(o.encoding, "pcm_"), "le")]
	c := process.Conversion{Rate: o.rate, Mono: o.mono, Bits: stored.Bits, Encoding: stored.Encoding}
	if err := resample.CheckRate("--rate", o.rate); err != nil && o.rate != 0 {
		return c, usage(err)
	}
	switch {
	case o.encoding != "" && !known:
		return c, usagef("unknown --encoding %q: choose from %s", o.encoding, strings.Join(encodings, ", "))
	case !slices.Contains([]string{"", "wav", "flac"}, o.format):
		return c, usagef("unknown --format %q: audio is written as wav or flac", o.format)
	case o.format != "" && o.raw:
		return c, usagef("--raw-out has no --format")
	case o.format == "flac":
		return c, o.checkFLAC()
	}
	return c, nil
}

func (o *audioFlags) checkFLAC() error {
	if o.encoding == "" || strings.Contains(o.encoding, "s16") || strings.Contains(o.encoding, "s24") || o.encoding == "u8" {
		return nil
	}
	return usagef("FLAC cannot hold --encoding %s: give s16 or s24, or --format wav", o.encoding)
}

// containerOf goes by the extension, and refuses to put audio under another format's name.
func (o *audioFlags) containerOf(name string) (string, error) {
	extension := strings.ToLower(filepath.Ext(name))
	named := map[string]string{".wav": "wav", ".wave": "wav", ".rf64": "wav", ".flac": "flac"}[extension]
	bare := slices.Contains(strings.Fields(".raw .pcm .sw .ul .al .ulaw .alaw .f32 .s16"), extension)
	switch {
	case o.raw && namesFormat(name) && !bare:
		return "", usagef("--raw-out writes bare samples, which %s does not name: give .raw", extension)
	case o.raw:
		return "raw", nil
	case named == "" && namesFormat(name):
		return "", usagef("audio is written as .wav or .flac, not as %s", extension)
	case named != "" && o.format != "" && named != o.format:
		return "", usagef("--format %s cannot be written as %s", o.format, extension)
	case cmp.Or(named, o.format) == "flac":
		return "FLAC", o.checkFLAC()
	}
	return "WAV", nil
}

// namesFormat reports whether a file's extension tells other programs what is in it.
func namesFormat(name string) bool {
	others := strings.Fields(`.csv .tsv .json .jsonl .npz .pt .pth .pkl .h5 .hdf5 .mat .parquet .safetensors .scp .gz .zip .tar
		.html .png .jpg .pdf .xml .yaml .mp4 .mkv .mov .avi`)
	_, features := featfile.FormatOf(name)
	return features || corpus.NamesAudio(name) || corpus.IsShard(name) || slices.Contains(others, strings.ToLower(filepath.Ext(name)))
}
