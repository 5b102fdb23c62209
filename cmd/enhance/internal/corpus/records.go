package corpus

import (
	"path/filepath"
	"slices"
	"strings"
)

// Records returns the record of every item, or nil while any shard has items left. Those of other
// corpora's outputs that stand in Out follow them.
func (r *Run) Records() ([]Record, error) {
	entries, err := readJournals(r.Out)
	if err != nil {
		return nil, err
	}
	records := make([]Record, len(r.Items))
	for i := range records {
		key := digest(r.Names[i])
		job := r.job(r.Items[i])
		written := fileStamp(r.path(r.task(i)))
		for _, e := range entries[key] {
			if e.Job == job && (e.Failed() && records[i].Failed() || !e.Failed() && e.Written == written && r.membersStand(e)) {
				records[i] = e.Record
			}
		}
		if records[i].Status == "" {
			return nil, nil
		}
		delete(entries, key)
	}
	var others []Record
	for _, list := range entries {
		e := list[len(list)-1]
		if !r.isSource(e.Corpus) && e.Corpus != "" && !e.Failed() && e.Written != "" && e.Written == fileStamp(filepath.Join(r.Out, e.Output)) {
			others = append(others, e.Record)
		}
	}
	slices.SortFunc(others, func(a, b Record) int { return strings.Compare(a.Output, b.Output) })
	return append(records, others...), nil
}
