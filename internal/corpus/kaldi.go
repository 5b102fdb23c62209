package corpus

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/vts-speech/enhance/featfile"
	"github.com/vts-speech/enhance/internal/textio"
)

var archiveOffset = regexp.MustCompile(`^(.+):(\d{1,18})$`)

// readList reads a wav.scp or a feats.scp. A relative path is from the working directory, as in
// Kaldi, or failing that from the list's folder.
func readList(path string, o Options) ([]Item, error) {
	rows, err := textio.Parse(path, textio.Table)
	items := make([]Item, len(rows))
	for i, row := range rows {
		it := Item{ID: row.Key, Path: row.Value}
		if command, piped := strings.CutSuffix(row.Value, "|"); piped {
			if it.Path, it.Command = "", strings.TrimSpace(command); !o.AllowPipes {
				it.Err = errors.New("this entry is a command, and commands run only with --allow-pipes")
			}
		} else if it.Path == "" || it.Path == "-" {
			it.Err = fmt.Errorf("%s:%d: there is no file after the id", path, row.Line)
		} else {
			it.locate(filepath.Dir(path), o.Features)
		}
		extension := ".wav"
		if strings.EqualFold(filepath.Ext(it.Path), ".flac") {
			extension = ".flac"
		}
		it.Name = fileName(it.ID) + extension
		items[i] = it
	}
	return items, err
}

func (it *Item) locate(dir string, features bool) {
	if n := len(it.Path); n > 2 && it.Path[0] == '"' && it.Path[n-1] == '"' {
		it.Path = it.Path[1 : n-1]
	}
	if match := archiveOffset.FindStringSubmatch(it.Path); match != nil && !exists("", it.Path) {
		it.Path, it.Stored, it.Format = match[1], true, featfile.Kaldi
		if it.Offset, _ = strconv.ParseInt(match[2], 10, 64); !features {
			it.Err = errors.New("this entry is a place in an archive, not an audio file")
		}
	} else if format, named := featfile.FormatOf(it.Path); named && features {
		it.Stored, it.Format = true, format
	}
	if !filepath.IsAbs(it.Path) && !exists("", it.Path) && exists(dir, it.Path) {
		it.Path = filepath.Join(dir, it.Path)
	}
}

func (c *Corpus) openDataDir(o Options) (err error) {
	c.Kind = DataDir
	if o.Stored || !exists(c.Path, "wav.scp") {
		c.Recordings, err = readList(filepath.Join(c.Path, "feats.scp"), o)
		return err
	}
	if c.Recordings, err = readList(filepath.Join(c.Path, "wav.scp"), o); err != nil || !exists(c.Path, "segments") {
		return err
	}
	recordings := map[string]Item{}
	for _, it := range c.Recordings {
		recordings[it.ID] = it
	}
	path := filepath.Join(c.Path, "segments")
	rows, err := textio.Parse(path, textio.Table)
	if len(rows) == 0 && err == nil {
		return fmt.Errorf("%s is empty", path)
	}
	for _, row := range rows {
		it, err := segment(row, recordings)
		if it.ID, it.Name = row.Key, fileName(row.Key)+".wav"; err != nil {
			it.Err = fmt.Errorf("%s:%d: %w", path, row.Line, err)
		}
		c.Utterances = append(c.Utterances, it)
	}
	return err
}

func segment(row textio.Row, recordings map[string]Item) (Item, error) {
	fields := textio.Words(row.Value)
	if len(fields) != 3 {
		return Item{}, errors.New("expected an utterance, a recording, a start and an end")
	}
	it, known := recordings[fields[0]]
	start, errStart := textio.Number(fields[1])
	end, errEnd := textio.Number(fields[2])
	switch it.Recording, it.Start, it.End = fields[0], start, end; {
	case !known:
		return it, fmt.Errorf("the recording %q is not in wav.scp", fields[0])
	case errStart != nil:
		return it, errStart
	case errEnd != nil:
		return it, errEnd
	case start < 0 || end <= start && end != -1 || max(start, end) > 1e8:
		return it, fmt.Errorf("%g to %g seconds is no segment", start, end)
	}
	return it, nil
}

// Transcripts reads a Kaldi text file: lines of an utterance and its words.
func Transcripts(path string) (ids []string, words map[string][]string, err error) {
	rows, err := textio.Parse(path, textio.Table)
	words = map[string][]string{}
	for _, row := range rows {
		ids, words[row.Key] = append(ids, row.Key), textio.Words(row.Value)
	}
	return ids, words, err
}

// readTable returns no rows for a table that the data directory lacks.
func (c *Corpus) readTable(name string) ([]textio.Row, error) {
	if c.Kind != DataDir {
		return nil, nil
	}
	rows, err := textio.Parse(filepath.Join(c.Path, name), textio.Table)
	if errors.Is(err, os.ErrNotExist) {
		return nil, nil
	}
	return rows, err
}
