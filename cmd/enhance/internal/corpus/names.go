package corpus

import (
	"fmt"
	"path/filepath"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

func stem(name string) string { return strings.TrimSuffix(name, filepath.Ext(name)) }

// escape writes % and every unwanted character as %XX, so that different texts stay different.
func escape(text string, unwanted func(at int, r rune) bool) string {
	var out strings.Builder
	for at := 0; at < len(text); {
		r, size := utf8.DecodeRuneInString(text[at:])
		if r == '%' || r == utf8.RuneError || unicode.IsControl(r) || unwanted(at, r) {
			for _, b := range []byte(text[at : at+size]) {
				fmt.Fprintf(&out, "%%%02X", b)
			}
		} else {
			out.WriteRune(r)
		}
		at += size
	}
	return out.String()
}

// escapeID makes one word of a path.
func escapeID(path string) string {
	return escape(filepath.ToSlash(path), func(_ int, r rune) bool { return unicode.IsSpace(r) })
}

// device matches the names that Windows keeps for itself, whatever extension follows.
var device = regexp.MustCompile(`(?i)^(CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(COM|LPT)[0-9¹²³]) *(\.|$)`)

// maxStem leaves room, in the 255 bytes of a file's name, for extensions and a number.
const maxStem = 230

// fileName makes an ID into the name of a file, which is legal and cannot lead out of its folder on any system.
func fileName(id string) string {
	reserved := device.MatchString(id)
	name := escape(id, func(at int, r rune) bool {
		return strings.ContainsRune(`/\:*?"<>|`, r) || at == 0 && (r == '.' || reserved)
	})
	if len(name) > maxStem {
		mark := "~" + digest(id)
		name = strings.ToValidUTF8(name[:maxStem-len(mark)], "") + mark
	}
	return name
}

// FileNames gives each item a name of its own within one folder, from its ID.
func FileNames(items []Item, extension string) map[string]string {
	flat := make([]Item, len(items))
	for i, it := range items {
		flat[i] = Item{Name: fileName(it.ID) + extension}
	}
	byID := map[string]string{}
	for i, name := range OutputNames(flat, func(Item) string { return extension }) {
		byID[items[i].ID] = name
	}
	return byID
}

// folded is the same for names that are one file on macOS or Windows.
func folded(name string) string { return norm.NFC.String(strings.ToLower(strings.ToUpper(name))) }

// OutputNames gives each item its own name below OUT. extension says what an item's name must end
// in. Where two would share a name on any system, the first that has it already keeps it, and the
// others keep their old extension before the new one.
func OutputNames(items []Item, extension func(Item) string) []string {
	names := make([]string, len(items))
	uses := map[string]int{}
	for i, it := range items {
		names[i] = stem(it.Name) + extension(it)
		uses[folded(names[i])]++
	}
	kept := map[string]bool{}
	for i, it := range items {
		wanted := folded(names[i])
		if uses[wanted] == 1 || names[i] == it.Name && !kept[wanted] {
			kept[wanted] = true
			continue
		}
		names[i] = it.Name + extension(it)
		for n := 2; uses[folded(names[i])] > 0; n++ {
			names[i] = fmt.Sprintf("%s.%d%s", it.Name, n, extension(it))
		}
		uses[folded(names[i])]++
	}
	return names
}
