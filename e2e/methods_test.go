package e2e

import (
	"strconv"
	"strings"
	"testing"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/engine/recipe"
)

// Babble is the hardest case, and the one in which a weak method first does harm.
func TestEveryMethodNearsRealSpeechInBabble(t *testing.T) {
	dir := setUp(t)
	t.Setenv("DATA", kit.Shared(t, "data"))
	shell(t, dir, `enhance features "$DATA/an4/wav/an4test_clstk" clean --method none
		enhance mix "$DATA/an4/wav/an4test_clstk" noisy --noise "$DATA/noise/cafe.flac"`)
	featureError := func(method string) float64 {
		out := shell(t, dir, `enhance features noisy out --method `+method+`; enhance score clean out | cut -d ' ' -f 3`)
		return kit.Must(strconv.ParseFloat(strings.TrimSpace(out), 64))
	}
	before := featureError("none")
	for _, method := range recipe.Methods {
		if after := featureError(method); after >= before && method != "none" {
			t.Errorf("%s: the error goes from %g to %g", method, before, after)
		}
	}
}
