package corpus

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/vts-speech/enhance/audiofile"
	"github.com/vts-speech/enhance/cmd/enhance/internal/shard"
	"github.com/vts-speech/enhance/internal/ground/atomicfile"
	"github.com/vts-speech/enhance/internal/ground/memfile"
	"github.com/vts-speech/enhance/internal/ground/textio"
)

// repacking writes a shard again, with new audio.
type repacking struct {
	*Run
	input   Item
	name    string // of the output
	writer  shard.Writer
	members []entry
	// formerly has the old name of each recording that has been written to a tar, by its new one.
	formerly map[string]string
}

// sampleJob is a sample, and what became of its audio.
type sampleJob struct {
	*shard.Sample
	results []entry
}

// WriteShard writes the run's one shard to a sink, and reports its members.
func (r *Run) WriteShard(ctx context.Context, name string, out io.Writer) error {
	record, err := r.repack(ctx, r.Items[0], name, out)
	if err == nil {
		r.report(record, false, false)
	}
	return err
}

// repack returns a record with those of the members.
func (r *Run) repack(ctx context.Context, it Item, name string, out io.Writer) (Record, error) {
	p := &repacking{Run: r, input: it, name: name, formerly: map[string]string{}}
	err := streamShard(ctx, r, it, func(reader shard.Reader) (stages shard.Stages[*sampleJob], err error) {
		p.writer, err = reader.NewWriter(out, name, r.Rate)
		prepare := func(s *shard.Sample) *sampleJob { return &sampleJob{Sample: s} }
		return shard.Stages[*sampleJob]{Prepare: prepare, Work: p.work, Finish: p.finish}, err
	})
	if err == nil {
		err = p.writer.Close()
	}
	if err == nil {
		err = p.settleFellows(ctx, out)
	}
	if err == nil && len(p.members) == 0 && r.Corpus.Kind != Folder {
		err = errNoAudio
	}
	switch {
	case err != nil:
		return Record{}, err
	case len(p.members) == 0:
		return Record{Warnings: []string{"there is no audio in it, so it comes along as it is"}}, nil
	}
	return Record{members: p.members}, nil
}

// settleFellows sees to the members of a tar that stand apart from their audio, and names those that go.
func (p *repacking) settleFellows(ctx context.Context, out io.Writer) error {
	tar, isTar := p.writer.(*shard.TarWriter)
	if !isTar {
		return nil
	}
	if file, isFile := out.(*atomicfile.File); isFile && len(tar.Overtaken()) > 0 {
		if err := tar.Mend(ctx, file.File); err != nil {
			return err
		}
	}
	if names := tar.LeftOut(); len(names) > 0 {
		p.Warn(fmt.Sprintf("%s: left out with audio that failed: %s", p.input.Path, someOf(names)))
	}
	if names := tar.Overtaken(); len(names) > 0 {
		p.Warn(fmt.Sprintf("%s: already written when their audio failed or was renamed: %s", p.input.Path, someOf(names)))
	}
	return nil
}

func (p *repacking) work(ctx context.Context, worker int, job *sampleJob) error {
	p.warnOfUnread(p.input, job.Sample)
	audio := audioIn(job.Sample)
	for _, m := range audio {
		it := memberItem(p.input, m)
		e, err := p.replaceAudio(ctx, worker, it, m)
		if stops(ctx, err) {
			return errors.Join(ctx.Err(), err)
		}
		e.Record = NewRecord(it, p.name, e.Record, err)
		job.results = append(job.results, e)
	}
	if bad := slices.IndexFunc(job.results, entry.Failed); bad >= 0 {
		p.leaveOut(job, audio, bad)
		return nil
	}
	var named []outcome
	for i, m := range audio {
		p.rename(job.Sample, m)
		job.results[i].Member = m.Name
		named = append(named, job.results[i].outcome())
	}
	return p.describe(job.Sample, named)
}

func (p *repacking) replaceAudio(ctx context.Context, worker int, it Item, m *shard.Member) (e entry, err error) {
	file := &memfile.File{Data: shard.NewBuffer(len(m.Data) + bytes.MinRead), Limit: shard.MaxSample}
	e.Record, err = p.Work(ctx, worker, it, "member"+p.Extension(it), file)
	if err != nil {
		return e, err
	}
	written, err := audiofile.NewReader(bytes.NewReader(file.Data))
	if err != nil {
		return e, err
	}
	m.Replace(file.Data)
	e.Audio = &memberAudio{e.Rate, written.Rate, written.Channels, written.Frames}
	return e, written.Close()
}

// leaveOut fails all audio of a sample for the sake of one, whose error names the fellows.
func (p *repacking) leaveOut(job *sampleJob, audio []*shard.Member, bad int) {
	var fellows []string
	for _, m := range job.Members {
		if m != audio[bad] {
			fellows = append(fellows, m.Name)
		}
	}
	if len(fellows) > 0 {
		job.results[bad].Error += "; left out with " + strings.Join(fellows, ", ")
	}
	for i, m := range audio {
		if !job.results[i].Failed() {
			job.results[i] = entry{Record: NewRecord(memberItem(p.input, m), "", Record{}, fmt.Errorf("left out with %s", audio[bad].Name))}
		}
	}
}

// rename gives a member the extension of its new audio, unless its name said nothing of the old.
func (p *repacking) rename(s *shard.Sample, m *shard.Member) {
	old, extension := path.Ext(m.Name), p.Extension(Item{Name: m.Name})
	if !NamesAudio(m.Name) || old == extension {
		return
	}
	name := stem(m.Name) + extension
	if shard.FormOf(p.input.Path) == shard.Tar {
		for slices.ContainsFunc(s.Members, func(other *shard.Member) bool { return other.Name == name }) {
			name = stem(name) + old + extension
		}
		p.warnOnce(old, fmt.Sprintf("%s: members that ended in %s now end in %s", p.input.Path, old, extension))
	}
	m.Name = name
}

// describe makes a sample true of its new audio, or warns where it has to keep its bytes.
func (p *repacking) describe(s *shard.Sample, named []outcome) error {
	if s.Shar != nil && len(named) == 1 {
		e := &editor{text: string(s.Shar.Data)}
		e.describeShar("", named[0])
		s.Shar.Data = []byte(e.text)
		return e.err
	}
	if len(named) > 0 {
		s.EditNumbers(follower{run: p.Run, table: p.input.Path, named: named}.follow)
	}
	for _, m := range s.Members {
		if !m.Audio {
			const why = "members that are not audio keep their bytes"
			checkMember(m, follower{run: p.Run, table: p.input.Path + MemberMark + m.Name, named: named, fixed: why})
		}
	}
	return nil
}

// checkMember has a follower warn of the fields in JSON, or in a table's first row.
func checkMember(m *shard.Member, f follower) {
	switch textio.Extension(m.Name) {
	case ".json", ".jsonl":
		e := &editor{text: hideNonFinite(string(m.Data))}
		e.followAll(f)
	case ".csv", ".tsv":
		text := string(m.Data)
		d := dialectOf(text, func(string) bool { return false })
		var header []cell
		for row := range d.rows(text) {
			if header != nil {
				followColumns(d, header, row, f)
				return
			}
			header = slices.Clone(row)
		}
	}
}

// keepApart keeps a member from taking the name that another, earlier in the tar, has been given.
func (p *repacking) keepApart(job *sampleJob) {
	for i, m := range audioIn(job.Sample) {
		old := job.results[i].inputMember()
		for cmp.Or(p.formerly[m.Name], old) != old {
			m.Name = stem(m.Name) + path.Ext(old) + path.Ext(m.Name)
		}
		p.formerly[m.Name] = old
		job.results[i].Member = m.Name
	}
}

func (p *repacking) finish(job *sampleJob) error {
	failed := slices.ContainsFunc(job.results, entry.Failed)
	if !failed && shard.FormOf(p.input.Path) == shard.Tar {
		p.keepApart(job)
	}
	p.members = append(p.members, job.results...)
	p.advance(job.Progress)
	if failed {
		p.writer.Drop(job.Sample)
		return nil
	}
	err := p.writer.Write(job.Sample)
	for _, m := range job.Members {
		m.Replace(nil)
	}
	return err
}
