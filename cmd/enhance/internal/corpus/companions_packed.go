package corpus

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/vts-speech/enhance/cmd/enhance/internal/shard"
	"github.com/vts-speech/enhance/internal/ground/atomicfile"
)

// carryTable copies a table in Parquet, whose fields follow the audio as those of any other do.
func (r *Run) carryTable(ctx context.Context, name string, m *moves, written ledger) error {
	return r.copyPacked(ctx, name, "", written, func(s *shard.Sample) bool {
		var named []outcome
		s.EditTexts(func(text string) string {
			out, known := m.follow(filepath.Dir(name), text)
			if !known {
				return text
			}
			named = append(named, out)
			return out.path
		})
		if anyFailed(named) {
			return false
		}
		s.EditNumbers(m.follower(name, named).follow)
		return true
	})
}

// carryShar copies the further fields of a shard without the cuts that failed, and writes the indexes that it had.
func (r *Run) carryShar(ctx context.Context, s *shar, records []Record, listings map[string][]byte, written ledger) error {
	cuts := r.sharCuts(s, records)
	if cuts == nil {
		return nil
	}
	failed := maps.Clone(cuts)
	maps.DeleteFunc(failed, func(_ string, member entry) bool { return !member.Failed() })
	var errs []error
	for _, name := range s.fields {
		job := digest(append(slices.Sorted(maps.Keys(failed)), fileStamp(filepath.Join(r.Corpus.Path, name)))...)
		errs = append(errs, r.copyPacked(ctx, name, job, written, func(sample *shard.Sample) bool {
			_, leaves := failed[stem(sample.Members[0].Name)]
			return !leaves
		}))
	}
	for _, name := range slices.Sorted(maps.Keys(s.indexed)) {
		var index []byte
		var err error
		switch text, isListing := listings[name]; {
		case isListing:
			index = shard.IndexLines(text)
		case name == s.recordings || slices.Contains(s.fields, name):
			index, err = shard.IndexTar(filepath.Join(r.Out, name))
		default:
			continue
		}
		if err == nil {
			err = r.writeCompanion(name+shard.IndexExtension, index, written)
		}
		errs = append(errs, err)
	}
	return errors.Join(errs...)
}

// copyPacked is writeCompanion for a file that is streamed, with the samples that keep returns true for.
// The ledger knows it by its size and time. job stands for its content, or is "" if nothing short does.
func (r *Run) copyPacked(ctx context.Context, name, job string, written ledger, keep func(*shard.Sample) bool) error {
	from, to := filepath.Join(r.Corpus.Path, name), filepath.Join(r.Out, name)
	stamp, oldJob, _ := strings.Cut(written.Digests[name], " ")
	ours := stamp != "" && stamp == fileStamp(to) && written.mayReplace(name)
	if ours && job != "" && job == oldJob && !r.Overwrite {
		return nil
	}
	reader, err := shard.Open(from, NamesAudio)
	if err != nil {
		return fmt.Errorf("%s is left behind: %w", from, bare(err))
	}
	defer reader.Close()
	err = atomicfile.Write(to, (ours || r.Overwrite) && !r.isInputFile(to), func(out io.Writer) error {
		writer, err := reader.NewWriter(out, name, r.Rate)
		if err != nil {
			return err
		}
		return shard.Copy(ctx, reader, writer, keep)
	})
	switch {
	case errors.Is(err, atomicfile.ErrExists):
		r.warnStays(to)
	case err != nil:
		return fmt.Errorf("%s is left behind: %w", from, err)
	default:
		written.enter(name, fileStamp(to)+" "+job)
	}
	return nil
}
