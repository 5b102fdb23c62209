package main

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/vts-speech/enhance/cmd/enhance/internal/score"
	"github.com/vts-speech/enhance/internal/ground/textio"
)

func (a *app) scoreWords(referencePath string, hypothesisPaths []string, groupsPath string, normalize bool) error {
	if isFolder(referencePath) {
		referencePath = filepath.Join(referencePath, "text")
	}
	var texts []score.Transcripts
	for _, path := range append([]string{referencePath}, hypothesisPaths...) {
		text, err := textio.Parse(path, score.ReadTranscripts)
		if err != nil {
			return err
		}
		if normalize {
			text.Normalize()
		}
		texts = append(texts, text)
	}
	var results []score.Words
	for _, hypotheses := range texts[1:] {
		w, err := score.WER(texts[0], hypotheses)
		if err != nil {
			return naming(referencePath, err)
		}
		for _, id := range w.Missing {
			a.warn(id, []string{"no hypothesis, so its words count as deleted"})
		}
		for _, id := range w.Extra {
			a.warn(id, []string{"no transcript, so its hypothesis is left out"})
		}
		results = append(results, w)
	}
	if groupsPath != "" {
		err := poolByGroup(results, groupsPath)
		if err != nil {
			return err
		}
	}
	if len(results) == 1 {
		return a.printResult(results[0], wordsLine(results[0]))
	}
	c := score.Compare(results[0], results[1])
	return a.printResult(c, fmt.Sprintf("%s: %s\n%s: %s\n%s", textio.Printable(hypothesisPaths[0]), wordsLine(c.First),
		textio.Printable(hypothesisPaths[1]), wordsLine(c.Second), comparisonLine(c)))
}

func poolByGroup(results []score.Words, groupsPath string) error {
	groups, err := textio.Parse(groupsPath, score.ReadGroups)
	if err != nil {
		return err
	}
	for i := range results {
		results[i], err = groups.Pool(results[i])
		if err != nil {
			return naming(groupsPath, err)
		}
	}
	return nil
}

func (a *app) printResult(result any, text string) error {
	if a.json {
		return printJSON(os.Stdout, result)
	}
	_, err := fmt.Println(text)
	return err
}

func wordsLine(w score.Words) string {
	line := fmt.Sprintf("WER %.2f%% (95%% interval %.1f to %.1f): %d substitutions, %d deletions, %d insertions in %d words of %d utterances",
		w.WER, w.Low, w.High, w.Substitutions, w.Deletions, w.Insertions, w.Words, w.Utterances)
	if w.Groups > 0 {
		line += fmt.Sprintf(" in %d groups", w.Groups)
	}
	return line
}

func comparisonLine(c score.Comparison) string {
	verdict := "this may be chance"
	switch {
	case c.High < 0:
		verdict = "the second is better"
	case c.Low > 0:
		verdict = "the second is worse"
	}
	return fmt.Sprintf("difference %+.2f (paired 95%% interval %+.1f to %+.1f): %s", c.Difference, c.Low, c.High, verdict)
}
