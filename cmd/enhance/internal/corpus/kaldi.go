package corpus

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/vts-speech/enhance/audiofile"
	"github.com/vts-speech/enhance/featfile"
	"github.com/vts-speech/enhance/internal/ground/fault"
	"github.com/vts-speech/enhance/internal/ground/textio"
)

var (
	archiveOffset = regexp.MustCompile(`^(.+):(\d{1,18})$`)
	matrixRange   = regexp.MustCompile(`^(.+)(\[(?:\d{1,9}:\d{1,9}|:)?(?:,(?:\d{1,9}:\d{1,9}|:))?\])$`)
)

var errPipes = errors.New("this entry is a command, and commands run only with --allow-pipes")

// readList reads a wav.scp or a feats.scp. A relative path is from the working directory, as in
// Kaldi, or failing that from the list's folder.
func readList(path string, o Options) ([]Item, error) {
	rows, err := textio.Parse(path, textio.Table)
	items := make([]Item, len(rows))
	for i, row := range rows {
		it := Item{ID: row.Key, Path: row.Value}
		if command, piped := strings.CutSuffix(row.Value, "|"); piped {
			it.Path, it.Command = "", strings.TrimSpace(command)
			if !o.AllowPipes {
				it.Err = errPipes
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
	if match := matrixRange.FindStringSubmatch(it.Path); match != nil && features && !exists("", it.Path) {
		it.Path, it.Range = match[1], match[2]
	}
	match := archiveOffset.FindStringSubmatch(it.Path)
	archived := match != nil && !exists("", it.Path)
	if archived {
		it.Path = match[1]
		it.Offset, _ = strconv.ParseInt(match[2], 10, 64) // 18 digits fit
	}
	it.Path = findFrom(dir, it.Path)
	format, named := featfile.FormatOf(it.Path)
	switch {
	case archived && audioAt(it.Path, it.Offset):
	case archived && !features:
		it.Err = errors.New("there is no audio at this place in the archive")
	case archived:
		it.Stored, it.Format = true, featfile.Kaldi
	case named && features:
		it.Stored, it.Format = true, format
	}
	if it.Range != "" && !it.Stored {
		it.Err = errors.New("a range is for stored features, not for audio")
	}
}

// audioAt reports whether a recording starts at a place in an archive, as wav-copy writes them.
func audioAt(path string, offset int64) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	head := make([]byte, 12)
	n, _ := file.ReadAt(head, offset) // less is no audio
	return audiofile.Sniff(head[:n]) != ""
}

// cut returns the part of a matrix that a range such as "[0:49,0:12]" names, both ends included.
func cut(m *featfile.Matrix, text string) (*featfile.Matrix, error) {
	const spareFrames = 3 // as in Kaldi: the last row comes from a time, and may lie a little past the end
	bounds := [2][2]int{{0, m.Frames - 1}, {0, m.Dim - 1}}
	for i, part := range strings.Split(strings.Trim(text, "[]"), ",") {
		_, _ = fmt.Sscanf(part, "%d:%d", &bounds[i][0], &bounds[i][1]) // ":" leaves them
	}
	rows, columns := bounds[0], bounds[1]
	if rows[0] > min(rows[1], m.Frames-1) || rows[1] >= m.Frames+spareFrames || columns[0] > columns[1] || columns[1] >= m.Dim {
		return nil, fmt.Errorf("the range %s lies outside %d frames of %d features", text, m.Frames, m.Dim)
	}
	part := &featfile.Matrix{Header: m.Header}
	part.Frames = min(rows[1], m.Frames-1) - rows[0] + 1
	part.Dim = columns[1] - columns[0] + 1
	for t := range part.Frames {
		part.Data = append(part.Data, m.Data[(rows[0]+t)*m.Dim+columns[0]:][:part.Dim]...)
	}
	return part, nil
}

func (c *Corpus) openDataDir(o Options) (err error) {
	c.Kind = DataDir
	for _, name := range []string{"spk2warp", "utt2warp"} {
		if o.Features && exists(c.Path, name) {
			c.Notes = append(c.Notes, filepath.Join(c.Path, name)+" is not applied: the features have no vocal tract length normalisation")
		}
	}
	if o.Mirror {
		c.noteUnknownTables()
	}
	if o.Stored || !exists(c.Path, "wav.scp") {
		c.Recordings, err = readList(filepath.Join(c.Path, "feats.scp"), o)
		return err
	}
	c.Recordings, err = readList(filepath.Join(c.Path, "wav.scp"), o)
	if err != nil || !exists(c.Path, "segments") {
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
		it.ID, it.Name = row.Key, fileName(row.Key)+".wav"
		if err != nil {
			it.Err = fault.Errorf(ErrSegment, "%s:%d: %w", path, row.Line, err)
		}
		c.Utterances = append(c.Utterances, it)
	}
	return err
}

// noteUnknownTables names the files of a data directory that no run carries over.
func (c *Corpus) noteUnknownTables() {
	files, _ := os.ReadDir(c.Path) // its tables may open all the same
	var left []string
	for _, file := range files {
		name := file.Name()
		path := filepath.Join(c.Path, name)
		known := slices.Contains(dataDirTables, name) || name == "cmvn.scp" || isOurManifest(path) // cmvn.scp is of the noisy features
		if !known && fileStamp(path) != "" && !NamesAudio(name) && !isClutter(name) {
			left = append(left, path)
		}
	}
	c.Notes = append(c.Notes, leftBehind(left)...)
}

// ErrSegment is the kind of error of a bad line in segments.
var ErrSegment = errors.New("bad segment")

func segment(row textio.Row, recordings map[string]Item) (Item, error) {
	fields := textio.Words(row.Value)
	if len(fields) != 3 && len(fields) != 4 {
		return Item{}, errors.New("expected an utterance, a recording, a start, an end and at most a channel")
	}
	it, known := recordings[fields[0]]
	start, errStart := textio.Number(fields[1])
	end, errEnd := textio.Number(fields[2])
	it.Recording, it.Start, it.End = fields[0], start, end
	if len(fields) == 4 {
		it.Channel = channelNumber(fields[3])
	}
	switch {
	case it.Channel < 0:
		return it, fmt.Errorf("%.20q is no channel: they count from 0", fields[3])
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

// channelNumber takes Kaldi's numbers from 0, and NIST's A and B, to numbers from 1; anything else to −1.
func channelNumber(field string) int {
	if field == "A" || field == "B" {
		return int(field[0]-'A') + 1
	}
	n, err := strconv.ParseUint(field, 10, 8)
	if err != nil {
		return -1
	}
	return int(n) + 1
}

// Transcripts reads a Kaldi text file: lines of an utterance and its words.
func Transcripts(path string) (ids []string, words map[string][]string, err error) {
	rows, err := textio.Parse(path, textio.Table)
	words = map[string][]string{}
	for _, row := range rows {
		ids = append(ids, row.Key)
		words[row.Key] = textio.Words(row.Value)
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
