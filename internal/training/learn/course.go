// Package learn trains the networks of a refiner, each in a course of its own.
package learn

import (
	"context"
	"errors"
	"fmt"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/vts-speech/enhance/internal/engine/refining/layers"
	"github.com/vts-speech/enhance/internal/ground/parallel"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Judge returns the loss of what a network has made of a lesson, as a sum over seconds, and adds its
// gradient by those samples. It is for one goroutine.
type Judge func(gradient, got []float32, l Lesson) float64

// Loss is what a network is to lower.
type Loss interface{ NewJudge() Judge }

// Pupil is the workspace of one goroutine. It returns a lesson's loss and adds its gradient, unless that is nil.
type Pupil func(l Lesson, gradient []float32) float64

// Course is the training of a network. Its result does not depend on the number of workers, nor on stops.
type Course struct {
	Name     string
	Net      *layers.Net
	NewPupil func() Pupil
	// About stands for what else the result depends on, so that no other course's checkpoint is taken up.
	About string
	// Series tells its lessons from those of other courses.
	Series uint64
	Steps  int
	// Batch is the number of lessons in a step.
	Batch int
	// Rate is the highest learning rate, and Decay the weights' decay for each unit of it.
	Rate, Decay float64
}

// School is what courses share.
type School struct {
	Teachers []*Teacher // one for each worker
	// HeldOut is lessons of speakers and noises that the teachers lack.
	HeldOut []Lesson
	// Folder, if it is not "", holds a checkpoint for each course. Fingerprint stands for the teachers' material.
	Folder, Fingerprint string
	// Log hears how training goes.
	Log func(line string)
}

const (
	// The rate rises over warmSteps, and falls to zero over the last coolShare of all steps.
	warmSteps, coolShare = 100, 0.7
	// checkpointTime is the most work that is lost with a machine.
	checkpointTime = 2 * time.Minute
	// A course gives its held-out loss so often, but no sooner than after leastReportSteps: it costs as much as ten.
	reports, leastReportSteps = 25, 500
	// divergedLoss, for each second, is thousands of times that of any untrained network.
	divergedLoss = 1e5
)

// term is the state of a Course.
type term struct {
	Course
	*School
	pupils      []Pupil
	optimizer   *optimizer
	gradients   [][]float32 // by lesson
	description string      // for checkpoints
	done        int         // steps
	forecasted  bool
	// These are sums since the last report.
	loss, seconds float64
}

// Take trains a course's network from the parameters that it has, or from its checkpoint.
func (s *School) Take(ctx context.Context, c Course) error {
	t := s.newTerm(c)
	if err := t.resume(); err != nil {
		return err
	}
	err := t.run(ctx)
	if err != nil && ctx.Err() == nil {
		return err
	}
	return errors.Join(err, t.save())
}

// run takes the steps that are left. If it is cancelled, it ends between two of them.
func (t *term) run(ctx context.Context) error {
	saved, first := time.Now(), t.done
	for t.done < t.Steps {
		if err := t.step(ctx); err != nil {
			return err
		}
		if t.done%max(t.Steps/reports, leastReportSteps) == 0 || t.done == t.Steps {
			if err := t.report(ctx); err != nil {
				return err
			}
		}
		spent := time.Since(saved)
		if spent < checkpointTime {
			continue
		}
		if err := t.save(); err != nil {
			return err
		}
		t.forecast(spent / time.Duration(t.done-first))
		saved, first = time.Now(), t.done
	}
	return nil
}

// forecast says once how long the course will take.
func (t *term) forecast(eachStep time.Duration) {
	if t.forecasted {
		return
	}
	t.forecasted = true
	left := eachStep * time.Duration(t.Steps-t.done)
	t.Log(fmt.Sprintf("%s, step %d of %d: about %.0f minutes are left", t.Name, t.done, t.Steps, left.Minutes()))
}

func (s *School) newTerm(c Course) *term {
	t := &term{Course: c, School: s, optimizer: newOptimizer(c.Net)}
	for range s.Teachers {
		t.pupils = append(t.pupils, c.NewPupil())
	}
	for range c.Batch {
		t.gradients = append(t.gradients, vec.New(c.Net.Size()))
	}
	c.Net.Prepare(true)
	return t
}

func (t *term) step(ctx context.Context) error {
	losses, seconds := make([]float64, t.Batch), make([]float64, t.Batch)
	err := parallel.For(ctx, t.Batch, len(t.pupils), func(worker, i int) error {
		l, err := t.Teachers[worker].Lesson(ctx, t.Series, uint64(t.done*t.Batch+i))
		if err != nil {
			return err
		}
		clear(t.gradients[i])
		losses[i] = t.pupils[worker](l, t.gradients[i])
		seconds[i] = l.Seconds()
		return nil
	})
	if err != nil {
		return err
	}
	t.loss += floats.Sum(losses)
	t.seconds += floats.Sum(seconds)
	if !(floats.Sum(losses) < divergedLoss*floats.Sum(seconds)) {
		return fmt.Errorf("the training of %s diverged at step %d, and would again; another number of rounds takes another path", t.Name, t.done+1)
	}
	return t.update(context.WithoutCancel(ctx)) // half an update could not be saved
}

func (t *term) update(ctx context.Context) error {
	left := 1 - (float64(t.done)+0.5)/float64(t.Steps)
	rate := t.Rate * min(float64(t.done+1)/warmSteps, 1, left/coolShare)
	t.done++
	sum := t.gradients[0]
	for _, other := range t.gradients[1:] {
		vec.Add(sum, sum, other)
	}
	if err := t.optimizer.update(ctx, sum, rate, t.Decay, t.done, len(t.pupils)); err != nil {
		return err
	}
	t.Net.Prepare(true)
	return nil
}

func (t *term) report(ctx context.Context) error {
	line := fmt.Sprintf("%s, step %d of %d: loss %.5f", t.Name, t.done, t.Steps, t.loss/t.seconds)
	t.loss, t.seconds = 0, 0
	if len(t.HeldOut) > 0 {
		held, err := t.heldOutLoss(ctx)
		if err != nil {
			return err
		}
		line += fmt.Sprintf(", held out %.5f", held)
	}
	t.Log(line)
	return nil
}

func (t *term) heldOutLoss(ctx context.Context) (float64, error) {
	losses, seconds := make([]float64, len(t.HeldOut)), make([]float64, len(t.HeldOut))
	err := parallel.For(ctx, len(losses), len(t.pupils), func(worker, i int) error {
		losses[i] = t.pupils[worker](t.HeldOut[i], nil)
		seconds[i] = t.HeldOut[i].Seconds()
		return nil
	})
	return floats.Sum(losses) / floats.Sum(seconds), err
}
