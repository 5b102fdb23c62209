// Package parallel shares numbered jobs among goroutines and machines.
package parallel

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

// For runs jobs 0 to n−1, started in order, on up to so many workers. It stops at the first error.
func For(ctx context.Context, n, workers int, job func(worker, i int) error) error {
	if ctx == nil {
		return errors.New("the context is nil")
	}
	var next atomic.Int64
	work := func(ctx context.Context, worker int) error {
		for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
			if err := ctx.Err(); err != nil {
				return err
			}
			if err := job(worker, i); err != nil {
				return err
			}
		}
		return nil
	}
	if min(n, workers) <= 1 {
		return work(ctx, 0)
	}
	group, ctx := errgroup.WithContext(ctx)
	for worker := range min(n, workers) {
		group.Go(func() error { return work(ctx, worker) })
	}
	return group.Wait()
}

// Shard is one of Count parts of the work, numbered from 1. The zero value is all of it.
type Shard struct{ Index, Count int }

// Has reports whether job i falls to this shard.
func (s Shard) Has(i int) bool { return s.Count <= 1 || i%s.Count == s.Index-1 }

// Name returns the shard as it stands in file names.
func (s Shard) Name() string { return fmt.Sprintf("%d-of-%d", max(s.Index, 1), max(s.Count, 1)) }

// ParseShard reads "I/N".
func ParseShard(text string) (Shard, error) {
	left, right, _ := strings.Cut(text, "/")
	index, errIndex := strconv.Atoi(left)
	count, errCount := strconv.Atoi(right)
	if errIndex != nil || errCount != nil || index < 1 || index > count {
		return Shard{}, fmt.Errorf("a shard is I/N with I from 1 to N, not %q", text)
	}
	return Shard{index, count}, nil
}
