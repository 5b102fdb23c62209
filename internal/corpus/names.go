package corpus

import (
	"fmt"
	"path/filepath"
	"strings"
	"unicode"
	"unicode/utf8"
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

// fileName makes an ID into the name of a file, which cannot lead out of its folder on any system.
func fileName(id string) string {
	return escape(id, func(at int, r rune) bool { return strings.ContainsRune(`/\:*?"<>|`, r) || at == 0 && r == '.' })
}

// FileName is the name below a folder for a file about an item.
func (it Item) FileName(extension string) string { return fileName(it.ID) + extension }

// OutputNames gives each item its own name below OUT. extension says what an item's name must end
// in. Where two would share a name, those that change keep their old extension before the new one.
// Names that differ only in case count as one, as they do on some file systems.
func OutputNames(items []Item, extension func(Item) string) []string {
	names, uses, taken := make([]string, len(items)), map[string]int{}, map[string]bool{}
	for i, it := range items {
		names[i] = stem(it.Name) + extension(it)
		if uses[strings.ToLower(names[i])]++; names[i] == it.Name {
			taken[strings.ToLower(names[i])] = true
		}
	}
	kept := map[string]bool{}
	for i, it := range items {
		if names[i] == it.Name && !kept[names[i]] && it.Recording == "" {
			kept[names[i]] = true
			continue
		}
		if uses[strings.ToLower(names[i])] > 1 {
			names[i] = it.Name + extension(it)
			for n := 2; taken[strings.ToLower(names[i])] || uses[strings.ToLower(names[i])] > 0; n++ {
				names[i] = fmt.Sprintf("%s.%d%s", it.Name, n, extension(it))
			}
		}
		taken[strings.ToLower(names[i])] = true
	}
	return names
}
