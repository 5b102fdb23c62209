package corpus

import (
	"path"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
)

// memberAudio is what a journal keeps of a member's audio, which manifests could not otherwise be made true of without reading the shard again.
type memberAudio struct {
	OldRate  int   `json:"old_rate"`
	Rate     int   `json:"rate"`
	Channels int   `json:"channels"`
	Samples  int64 `json:"samples"`
}

// outcome returns what became of a member. Its path is the member's new name.
func (e entry) outcome() outcome {
	a := e.Audio
	if e.Failed() || a == nil {
		return outcome{failed: true}
	}
	c := change{a.Rate, a.Channels, a.Samples, func() int { return a.OldRate }}
	return outcome{path: e.Member, change: func() (change, error) { return c, nil }}
}

// inputMember returns the name that a member had.
func (r Record) inputMember() string { return strings.TrimPrefix(r.Input, r.Shard+MemberMark) }

// memberIndex finds members for the manifests and tables beside their shards, which name them without the shard.
type memberIndex struct {
	byName map[string][]placedMember // by the last part of their names
	failed []shardPlace              // shards whose members are unknown
}

// shardPlace is a shard's folder below IN, and the number that its name ends in, or −1.
type shardPlace struct {
	folder string
	number int64
}

type placedMember struct {
	shardPlace
	*entry
}

var shardNumber = regexp.MustCompile(`(\d+)\D*$`)

func placeOf(name string) shardPlace {
	place := shardPlace{filepath.Dir(name), -1}
	if match := shardNumber.FindStringSubmatch(filepath.Base(name)); match != nil {
		place.number, _ = strconv.ParseInt(match[1], 10, 64) // one that is too long matches no shard_id
	}
	return place
}

func (r *Run) indexMembers(records []Record) *memberIndex {
	x := &memberIndex{byName: map[string][]placedMember{}}
	for i, it := range r.Items {
		if !it.Packed {
			continue
		}
		place := placeOf(it.Name)
		if records[i].Failed() {
			x.failed = append(x.failed, place)
		}
		for j := range records[i].members {
			member := &records[i].members[j]
			name := path.Base(member.inputMember())
			x.byName[name] = append(x.byName[name], placedMember{place, member})
		}
	}
	return x
}

func (x *memberIndex) empty() bool { return len(x.byName)+len(x.failed) == 0 }

// serves reports whether a table in a folder may speak of a shard there or, as NeMo's sharded_manifests do, in the one above.
func (p shardPlace) serves(folder string) bool {
	return p.folder == folder || p.folder == filepath.Dir(folder)
}

// find returns what became of the member that a table in a folder names, with the field as it must now be
// for the path. Of several with the name, it takes that in the nearest shard. number is the shard's, or −1.
func (x *memberIndex) find(field, folder string, number int64) (outcome, bool) {
	var best *entry
	bestScore := -1
	for _, m := range x.byName[path.Base(field)] {
		score := 0
		for _, agrees := range []bool{m.serves(folder), number >= 0 && m.number == number, m.inputMember() == field} { // the weightiest first
			score *= 2
			if agrees {
				score++
			}
		}
		if score > bestScore {
			best, bestScore = m.entry, score
		}
	}
	if best == nil || !strings.HasSuffix(field, path.Base(field)) {
		return outcome{}, false
	}
	out := best.outcome()
	out.path = strings.TrimSuffix(field, path.Base(field)) + path.Base(out.path)
	return out, true
}

// nemoRepeat matches the name that a tarred set gives to a file's second and later entries.
var nemoRepeat = regexp.MustCompile(`^(.+)(-sub\d+)(\.\w+)$`)

// findTarred is like find for an entry of NeMo's tarred sets.
func (x *memberIndex) findTarred(field, folder string, id gjson.Result) (outcome, bool) {
	number := int64(-1)
	if id.Exists() {
		number = id.Int()
	}
	for _, place := range x.failed {
		if id.Exists() && place.serves(folder) && place.number == number {
			return outcome{failed: true}, true
		}
	}
	out, known := x.find(field, folder, number)
	repeat := nemoRepeat.FindStringSubmatch(field)
	if known || repeat == nil {
		return out, known
	}
	out, known = x.find(repeat[1]+repeat[3], folder, number)
	out.path = repeat[1] + repeat[2] + path.Ext(out.path)
	return out, known
}
