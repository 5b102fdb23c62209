package shard

import (
	"bytes"
	"encoding/base64"
	"regexp"
	"strconv"

	"github.com/tidwall/gjson"
)

const (
	// infoKey, in a Parquet file's metadata, has the columns' features as JSON.
	infoKey = "huggingface"
	// arrowKey has Arrow's schema, a FlatBuffer in base 64, with a copy of the other metadata. That copy is the one that Arrow reads.
	arrowKey  = "ARROW:schema"
	audioKind = "Audio"
)

// declaredKind returns the _type of the feature at a column's path, or "" if the metadata do not say.
func declaredKind(info string, path []string) string {
	feature := gjson.Get(info, "info.features")
	for _, name := range path {
		feature = elementOf(feature)
		if inner := feature.Get(gjson.Escape(name)); inner.Type == gjson.JSON { // Parquet's lists add names of their own
			feature = inner
		}
	}
	return elementOf(feature).Get("_type").Str
}

// elementOf returns the feature that a list, or a list of lists, is of.
func elementOf(feature gjson.Result) gjson.Result {
	switch {
	case feature.IsArray():
		return elementOf(feature.Get("0"))
	case feature.Get("_type").Type == gjson.String && feature.Get("feature").Exists():
		return elementOf(feature.Get("feature"))
	}
	return feature
}

var declaredRate = regexp.MustCompile(`("sampling_rate"\s*:\s*)\d+`)

// SetDeclaredRate sets the rate at which Hugging Face's features, as JSON, have audio decoded. One that
// is null stays, and means the audio's own.
func SetDeclaredRate(text string, rate int) string {
	return declaredRate.ReplaceAllString(text, "${1}"+strconv.Itoa(rate))
}

// followRate sets the rate in both copies of the features, unless it is 0.
func followRate(metadata map[string]string, rate int) {
	old := metadata[infoKey]
	info := SetDeclaredRate(old, rate)
	if rate == 0 || info == old {
		return
	}
	metadata[infoKey] = info
	schema, err := base64.StdEncoding.DecodeString(metadata[arrowKey])
	if err != nil || !bytes.Contains(schema, []byte(`"sampling_rate"`)) {
		return
	}
	schema, found := setArrowValue(schema, infoKey, info)
	metadata[arrowKey] = base64.StdEncoding.EncodeToString(schema)
	if !found { // it is damaged, and Arrow does without it
		delete(metadata, arrowKey)
	}
}
