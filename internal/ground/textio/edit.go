package textio

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"strings"
)

// maxEdited is the most bytes that Edit unpacks. A table is held in memory whole.
const maxEdited = 1<<31 - 1

// Edit returns a file's content with its text changed, in the encoding, with the byte-order mark and
// the gzip that it had. edit gets UTF-8 or, of a legacy code page, the bytes as they are. If it changes
// nothing, neither does Edit.
func Edit(content []byte, edit func(text string) string) ([]byte, error) {
	source, err := unzip(bytes.NewReader(content))
	if err != nil {
		return nil, err
	}
	plain, err := io.ReadAll(io.LimitReader(source, maxEdited))
	if err != nil {
		return nil, fmt.Errorf("broken gzip: %w", err)
	}
	if len(plain) == maxEdited {
		return nil, errors.New("a table holds less than 2 GiB")
	}
	wide := wideEncoding(plain)
	if wide != nil {
		plain, err = wide.NewDecoder().Bytes(plain)
		if err != nil {
			return nil, err
		}
	}
	text, marked := strings.CutPrefix(string(plain), "\ufeff")
	edited := edit(text)
	if edited == text {
		return content, nil
	}
	if marked {
		edited = "\ufeff" + edited
	}
	if wide != nil {
		edited, err = wide.NewEncoder().String(edited)
		if err != nil {
			return nil, err
		}
	}
	if bytes.HasPrefix(content, []byte(gzipMark)) {
		return Zip(edited)
	}
	return []byte(edited), nil
}

// Zip returns a text gzipped. The same text always gives the same bytes.
func Zip(text string) ([]byte, error) {
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	_, err := io.WriteString(packer, text)
	err = errors.Join(err, packer.Close())
	return packed.Bytes(), err
}
