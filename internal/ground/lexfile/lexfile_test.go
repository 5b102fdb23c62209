package lexfile

import (
	"fmt"
	"reflect"
	"strings"
	"testing"
)

func TestEachToolkitsLines(t *testing.T) {
	for text, want := range map[string]string{
		"GO 1 G OW\nNO 5e-1 N":             "[{GO GO 1 [G OW]} {NO NO 0.5 [N]}]",
		"GO 1 0.2 1.1 0.9 G OW":            "[{GO GO 1 [G OW]}]",
		"GO 1 12 7\nNO 0.5 9":              "[{GO GO 1 [12 7]} {NO NO 0.5 [9]}]",
		"GO 1 7\nNO 9 7":                   "[{GO GO 1 [1 7]} {NO NO 1 [9 7]}]",
		"1 1\n2 2":                         "[{1 1 1 [1]} {2 2 1 [2]}]",
		`\'EM AH M` + "\n'N' N\n\"QUOTE K": `[{'EM 'EM 1 [AH M]} {'N' 'N' 1 [N]} {"QUOTE "QUOTE 1 [K]}]`,
		`"NEW YORK" [NY] 0.5 n y`:          "[{NEW YORK NY 0.5 [n y]}]",
		`caf\303\251 k r\ r\_0`:            `[{café café 1 [k r\ r\_0]}]`,
		"<s> []\nBREATH [] br":             "[{BREATH  1 [br]}]",
		"[noise] [noise]\nA(2) EY # name":  "[{[noise] [noise] 1 [[noise]]} {A A 1 [EY]}]",
	} {
		entries, err := Read("f", strings.NewReader(text))
		if err != nil || fmt.Sprint(entries) != want {
			t.Errorf("%q gives %v, %v", text, entries, err)
		}
		var written strings.Builder
		for _, e := range entries {
			fmt.Fprintln(&written, e.Line())
		}
		if again, err := Read("f", strings.NewReader(written.String())); err != nil || !reflect.DeepEqual(again, entries) {
			t.Errorf("%q is written as %q, and read back as %v, %v", text, &written, again, err)
		}
	}
}

func TestHTKCanReadWhatIsWritten(t *testing.T) {
	if got := (Entry{"'EM", "'EM", 1, []string{"AH@'EM@1", `r\`}}).Line(); got != `\'EM AH@'EM@1 r\\` {
		t.Error(got)
	}
}

func TestVersion1LexiconsKeepTheirMeaning(t *testing.T) {
	text, _ := UpgradeVersion1("f", strings.NewReader("GO 1 G OW\n\\'EM 0.5 M\nBREATH [] br"))
	entries, err := Read("f", strings.NewReader(text))
	if want := `[{GO GO 1 [1 G OW]} {\'EM \'EM 0.5 [M]} {BREATH BREATH 1 [br]}]`; err != nil || fmt.Sprint(entries) != want {
		t.Errorf("%v, %v", entries, err)
	}
}
