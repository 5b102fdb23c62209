package corpus

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/vts-speech/enhance/internal/ground/atomicfile"
)

// scratchPrefix, with a shard's name, is its folder of temporary files; lockPrefix its lock.
const scratchPrefix, lockPrefix = "partial.", "lock."

// lock takes a named lock in OUT, and waits for it as long as the context allows. Closing the file gives it up.
func lock(ctx context.Context, out, name string) (*os.File, error) {
	const retry = 20 * time.Millisecond
	file, err := os.OpenFile(filepath.Join(stateOf(out), lockPrefix+name), os.O_RDWR|os.O_CREATE, 0o666)
	if err != nil {
		return nil, err
	}
	for !atomicfile.TryLock(file) {
		select {
		case <-ctx.Done():
			return nil, errors.Join(ctx.Err(), file.Close())
		case <-time.After(retry):
		}
	}
	return file, nil
}

// claimShard keeps other runs off this shard of OUT, and gives it an empty scratch folder.
func (r *Run) claimShard(ctx context.Context) (release func(), err error) {
	const patience = time.Second // another shard may hold the lock for a moment, in clearScratch
	state := stateOf(r.Out)
	if r.Features == nil && r.Corpus.isShar() && !exists("", state) {
		state = filepath.Join(r.Out, sharStateDir)
	}
	if err := os.MkdirAll(state, 0o777); err != nil {
		return nil, err
	}
	r.clearScratch(ctx)
	waiting, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	held, err := lock(waiting, r.Out, r.Shard.Name())
	if errors.Is(err, context.DeadlineExceeded) {
		return nil, fmt.Errorf("%s: another run is writing there; wait for it, or give each run a --shard of its own", r.Out)
	}
	if err != nil {
		return nil, err
	}
	r.scratch = filepath.Join(stateOf(r.Out), scratchPrefix+r.Shard.Name())
	release = func() {
		_ = os.RemoveAll(r.scratch) // the next run tries again
		_ = held.Close()
	}
	if err := errors.Join(os.RemoveAll(r.scratch), os.Mkdir(r.scratch, 0o777)); err != nil {
		release()
		return nil, err
	}
	return release, nil
}

// clearScratch removes what killed runs with another number of shards have left. Those of this
// number clear their own, since locks may not reach from one machine to another.
func (r *Run) clearScratch(ctx context.Context) {
	now, cancel := context.WithCancel(ctx)
	cancel()
	_, count, _ := strings.Cut(r.Shard.Name(), "-")
	files, _ := os.ReadDir(stateOf(r.Out))
	for _, file := range files {
		shard, isScratch := strings.CutPrefix(file.Name(), scratchPrefix)
		if !isScratch || strings.HasSuffix(shard, "-"+count) {
			continue
		}
		if held, err := lock(now, r.Out, shard); err == nil {
			_ = os.RemoveAll(filepath.Join(stateOf(r.Out), file.Name()))
			_ = held.Close()
		}
	}
}
