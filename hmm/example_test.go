package hmm_test

import (
	"fmt"
	"log"
	"strings"

	"github.com/vts-speech/enhance/hmm"
)

func ExampleSet_Align() {
	set, err := hmm.ReadHTK("models", strings.NewReader(`
~t "loop" <TRANSP> 3  0 1 0  0 0.5 0.5  0 0 0
~h "LOW"  <BEGINHMM> <NUMSTATES> 3 <STATE> 2 <MEAN> 1 -1 <VARIANCE> 1 1 ~t "loop" <ENDHMM>
~h "HIGH" <BEGINHMM> <NUMSTATES> 3 <STATE> 2 <MEAN> 1  1 <VARIANCE> 1 1 ~t "loop" <ENDHMM>`))
	if err != nil {
		log.Fatal(err)
	}
	words := []string{"LOW", "HIGH"}
	segments, _, err := set.Align(hmm.WholeWords(words), words, []float32{-1, -2, -1, 1, 2})
	fmt.Println(segments, err)
	// Output: [{LOW 0 3} {HIGH 3 5}] <nil>
}
