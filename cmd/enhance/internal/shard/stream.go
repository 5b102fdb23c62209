package shard

import (
	"context"
	"errors"
	"io"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"
)

// Samples wait their turn to be written, so a long one must not leave the other workers idle. Each
// worker has room for one sample of any size, or for several that are small.
const (
	roomPerWorker    = 16 << 20 // bytes
	samplesPerWorker = 16
)

// Stages are what Stream does with each sample. An error from any of them ends it.
type Stages[T any] struct {
	// Prepare and Finish see the samples one at a time and in order. Work runs on several at once.
	Prepare func(s *Sample) T
	Work    func(ctx context.Context, worker int, job T) error
	Finish  func(job T) error
}

// pending is a sample on its way through the stages.
type pending[T any] struct {
	job    T
	room   int64
	worked chan struct{}
}

// Stream takes all of a shard's samples through the stages, with so many workers.
func Stream[T any](ctx context.Context, reader Reader, workers int, stages Stages[T]) error {
	group, ctx := errgroup.WithContext(ctx)
	room := semaphore.NewWeighted(int64(workers) * roomPerWorker)
	toWork := make(chan pending[T], workers*samplesPerWorker) // the room keeps both from filling
	toFinish := make(chan pending[T], workers*samplesPerWorker)
	group.Go(func() error {
		defer close(toWork)
		defer close(toFinish)
		for {
			s, err := reader.Next()
			if errors.Is(err, io.EOF) {
				return nil
			}
			if err != nil {
				return err
			}
			p := pending[T]{stages.Prepare(s), min(max(s.Size(), roomPerWorker/samplesPerWorker), roomPerWorker), make(chan struct{})}
			if err := room.Acquire(ctx, p.room); err != nil {
				return err
			}
			toWork <- p
			toFinish <- p
		}
	})
	for worker := range workers {
		group.Go(func() error { return stages.work(ctx, worker, toWork) })
	}
	group.Go(func() error { return stages.finish(ctx, toFinish, room) })
	return group.Wait()
}

func (s Stages[T]) work(ctx context.Context, worker int, queue <-chan pending[T]) error {
	for p := range queue {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := s.Work(ctx, worker, p.job); err != nil {
			return err
		}
		close(p.worked)
	}
	return nil
}

func (s Stages[T]) finish(ctx context.Context, queue <-chan pending[T], room *semaphore.Weighted) error {
	for p := range queue {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-p.worked:
		}
		if err := s.Finish(p.job); err != nil {
			return err
		}
		room.Release(p.room)
	}
	return nil
}

// Copy writes the samples of a shard for which keep, which may change them, returns true.
func Copy(ctx context.Context, reader Reader, writer Writer, keep func(*Sample) bool) error {
	for ctx.Err() == nil {
		s, err := reader.Next()
		switch {
		case errors.Is(err, io.EOF):
			return writer.Close()
		case err != nil:
			return err
		case !keep(s):
			continue
		}
		if err := writer.Write(s); err != nil {
			return err
		}
	}
	return ctx.Err()
}
