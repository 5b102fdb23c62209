package corpus

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/vts-speech/enhance/audiofile"
	"github.com/vts-speech/enhance/cmd/enhance/internal/shard"
)

// IsShard reports whether a file is named as a tar or as Parquet.
func IsShard(name string) bool { return shard.FormOf(name) != 0 }

// errNoShards is for the commands that need each recording in a file.
var errNoShards = errors.New("only clean, features and mix read shards")

// errNoAudio ends a shard that has none.
var errNoAudio = errors.New("there is no audio in it: no member of a tar, and no column that is a struct of bytes and path")

func (c *Corpus) openShard() error {
	if !c.options.Shards {
		return fmt.Errorf("%s: %w", c.Path, errNoShards)
	}
	name := filepath.Base(c.Path)
	c.Kind = Shard
	c.Recordings = []Item{{ID: escapeID(stem(name)), Name: name, Path: c.Path, Packed: true}}
	return nil
}

// takeShards returns the items of the shards among a folder's files that are not audio, and the names of the rest.
func (c *Corpus) takeShards(names []string) (shards []Item, rest []string) {
	for _, name := range names {
		path := filepath.Join(c.Path, name)
		switch {
		case !IsShard(name) || shard.IsTable(path) || c.sharOf(name) != nil && c.sharOf(name).recordings != name:
			rest = append(rest, name)
		case !c.options.Shards:
			c.Notes = append(c.Notes, fmt.Sprintf("%s is passed over: %v", path, errNoShards))
		default:
			shards = append(shards, Item{ID: escapeID(stem(filepath.Base(name))), Name: name, Path: path, Packed: true})
		}
	}
	return shards, rest
}

// NameOutputs gives the items their Names. A shard keeps its own, and its features get a folder of its stem.
func (r *Run) NameOutputs() {
	r.Names = OutputNames(r.Items, func(it Item) string {
		switch {
		case !it.Packed:
			return r.Extension(it)
		case r.Features == nil || exists("", stem(it.Path)): // such as the folder that it was made of
			return filepath.Ext(it.Name)
		}
		return ""
	})
}

// memberItem returns the item of a shard's audio.
func memberItem(of Item, m *shard.Member) Item {
	return Item{ID: escapeID(strings.TrimPrefix(stem(path.Clean("/"+m.Name)), "/")), Name: m.Name, Path: of.Path, Member: m.Name,
		listing: of.listing, content: &content{m.Data, m.File}}
}

// content is the audio of a shard's member, or the file that a row names in its place.
type content struct {
	data []byte
	file string
}

// streamShard takes a shard through stages that start gives it, with all the run's workers.
func streamShard[T any](ctx context.Context, r *Run, it Item, start func(shard.Reader) (shard.Stages[T], error)) error {
	reader, err := shard.Open(it.Path, NamesAudio)
	if err != nil {
		return bare(err)
	}
	defer reader.Close()
	stages, err := start(reader)
	if err != nil {
		return err
	}
	return shard.Stream(ctx, reader, r.Workers, stages)
}

// warnOnce warns of the first case of a kind in a run.
func (r *Run) warnOnce(kind, text string) {
	if _, known := r.warned.LoadOrStore(kind, true); !known {
		r.Warn(text)
	}
}

// warnOfUnread names the first member or column of its kind that may have sound and is not taken for audio, and an end that is amiss.
func (r *Run) warnOfUnread(of Item, s *shard.Sample) {
	if s.Warning != "" {
		r.Warn(of.Path + ": " + s.Warning)
	}
	for _, column := range s.SoundColumns() {
		r.warnOnce("column "+column, fmt.Sprintf("%s: column %s may hold sound, but only Audio that is a struct of bytes and path is read", of.Path, column))
	}
	for _, m := range s.Members {
		where := of.Path + MemberMark + m.Name
		switch {
		case m.Audio:
		case shard.MayHoldSound(m.Data):
			container := audiofile.Sniff(m.Data)
			r.warnOnce(container, fmt.Sprintf("%s may hold sound, but %s is taken for audio only under such a name as .m4a", where, container))
		case m.IsLink() && NamesAudio(m.Name) && r.Features != nil:
			r.warnOnce("link", where+" is a link, and links get no features of their own")
		}
	}
}

// withMembers returns records with each shard's replaced by those of its members.
func withMembers(records []Record) (flat []Record) {
	for _, record := range records {
		if len(record.members) == 0 {
			flat = append(flat, record)
		}
		for _, member := range record.members {
			flat = append(flat, member.Record)
		}
	}
	return flat
}

// FindMember returns a shard's audio by its number among all of that, from 0.
func FindMember(ctx context.Context, path string, number int) (Item, error) {
	reader, err := shard.Open(path, NamesAudio)
	if err != nil {
		return Item{}, err
	}
	defer reader.Close()
	for ctx.Err() == nil {
		s, err := reader.Next()
		if errors.Is(err, io.EOF) {
			return Item{}, fmt.Errorf("%s has changed since the run", path)
		}
		if err != nil {
			return Item{}, fmt.Errorf("%s: %w", path, err)
		}
		audio := audioIn(s)
		if number < len(audio) {
			return memberItem(Item{Path: path}, audio[number]), nil
		}
		number -= len(audio)
	}
	return Item{}, ctx.Err()
}

func audioIn(s *shard.Sample) []*shard.Member {
	return slices.DeleteFunc(slices.Clone(s.Members), func(m *shard.Member) bool { return !m.Audio })
}
