package corpus

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/vts-speech/enhance/cmd/enhance/internal/shard"
)

// unpacking makes a file of features for each member of a shard, in a folder of OUT.
type unpacking struct {
	*Run
	input   Item
	folder  string
	names   map[string]bool // of the outputs so far, folded
	members []entry
}

// memberTasks are those of a sample.
type memberTasks struct {
	tasks    []task
	results  []entry
	progress float64
}

// doShardFeatures sees to a shard's features. Each file is journaled like any other output, and the
// shard's own entry lists them, so that a shard which is done is not read again.
func (r *Run) doShardFeatures(ctx context.Context, t task) error {
	e := r.newEntry(t)
	e.Written = ""
	for _, old := range slices.Backward(r.past[e.Key]) {
		if old.Job == e.Job && !old.Failed() && !r.Overwrite && r.membersStand(old) {
			r.report(old.Record, true, false)
			return nil
		}
	}
	u := &unpacking{Run: r, input: t.Item, folder: t.name, names: map[string]bool{}}
	err := streamShard(ctx, r, t.Item, func(shard.Reader) (shard.Stages[*memberTasks], error) {
		return shard.Stages[*memberTasks]{Prepare: u.prepare, Work: u.work, Finish: u.finish}, nil
	})
	if err == nil && len(u.members) == 0 {
		e.Warnings = []string{errNoAudio.Error()}
		if r.Corpus.Kind != Folder {
			e.Warnings, err = nil, errNoAudio
		}
	}
	if stops(ctx, err) {
		return errors.Join(ctx.Err(), err)
	}
	e.Record = NewRecord(t.Item, t.name, e.Record, err)
	if err != nil || len(u.members) == 0 {
		r.report(e.Record, false, false)
	} else {
		e.members = u.members
	}
	return r.enter(e)
}

// membersStand reports whether the features of a shard's members are as they were left.
func (r *Run) membersStand(e entry) bool {
	changed := func(m entry) bool { return !m.Failed() && m.Written != fileStamp(filepath.Join(r.Out, m.Output)) }
	return r.Features == nil || !slices.ContainsFunc(e.members, changed)
}

func (u *unpacking) prepare(s *shard.Sample) *memberTasks {
	u.warnOfUnread(u.input, s)
	job := &memberTasks{progress: s.Progress}
	for _, m := range audioIn(s) {
		it := memberItem(u.input, m)
		if s.Shar != nil {
			it.Layout = sharLayout(s.Shar.Data)
		}
		base := filepath.Join(u.folder, localName(stem(m.Name)))
		name := base + u.Extension(it)
		for n := 2; u.names[folded(name)]; n++ {
			name = fmt.Sprintf("%s~%d%s", base, n, u.Extension(it))
		}
		u.names[folded(name)] = true
		it.ID = cmp.Or(it.ID, "member")
		job.tasks = append(job.tasks, task{it, name})
	}
	return job
}

// localName makes a member's name into a path that cannot lead out of its folder on any system.
func localName(member string) string {
	var parts []string
	for part := range strings.SplitSeq(member, "/") {
		if part != "" && part != "." {
			parts = append(parts, fileName(part))
		}
	}
	return cmp.Or(filepath.Join(parts...), "member")
}

func (u *unpacking) work(ctx context.Context, worker int, job *memberTasks) error {
	for _, t := range job.tasks {
		record, err := u.doItem(ctx, worker, t)
		if err != nil {
			return err
		}
		job.results = append(job.results, entry{Record: record, Written: fileStamp(u.path(t))})
	}
	return nil
}

func (u *unpacking) finish(job *memberTasks) error {
	u.members = append(u.members, job.results...)
	u.advance(job.progress)
	return nil
}
