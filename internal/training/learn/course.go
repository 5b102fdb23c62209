// Package learn trains the networks of a refiner, each in a course of its own.
package learn

import (
	"context"
	"fmt"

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

// Pupil is the workspace of one goroutine. It returns a lesson's loss for each of a course's networks and,
// unless they are nil, adds their gradients.
type Pupil func(l Lesson, gradients [][]float32) []float64

// Course is the training of networks that learn from the same lessons. Its result does not depend on
// the number of workers, nor on stops.
type Course struct {
	Name     string
	Nets     []*layers.Net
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
	// checkpointSteps is a minute or two of work.
	checkpointSteps = 500
	// reports is how often a course gives its held-out loss.
	reports = 25
)

// term is the state of a Course.
type term struct {
	Course
	*School
	pupils      []Pupil
	optimizers  []*optimizer
	gradients   [][][]float32 // by lesson and network
	description string        // for checkpoints
	done        int           // steps
	losses      []float64     // sums since the last report, by network
	seconds     float64
}

// Take trains a course's networks from the parameters that they have, or from its checkpoint.
func (s *School) Take(ctx context.Context, c Course) error {
	t := s.newTerm(c)
	if err := t.resume(); err != nil {
		return err
	}
	for t.done < c.Steps {
		if err := t.step(ctx); err != nil {
			return err
		}
		if t.done%max(c.Steps/reports, checkpointSteps) == 0 || t.done == c.Steps {
			if err := t.report(ctx); err != nil {
				return err
			}
		}
		if t.done%checkpointSteps == 0 || t.done == c.Steps {
			if err := t.save(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *School) newTerm(c Course) *term {
	t := &term{Course: c, School: s, gradients: make([][][]float32, c.Batch), losses: make([]float64, len(c.Nets))}
	for range s.Teachers {
		t.pupils = append(t.pupils, c.NewPupil())
	}
	for _, net := range c.Nets {
		net.Prepare(true)
		t.optimizers = append(t.optimizers, newOptimizer(net))
		for i := range t.gradients {
			t.gradients[i] = append(t.gradients[i], vec.New(net.Size()))
		}
	}
	return t
}

func (t *term) step(ctx context.Context) error {
	losses, seconds := make([][]float64, t.Batch), make([]float64, t.Batch)
	err := parallel.For(ctx, t.Batch, len(t.pupils), func(worker, i int) error {
		l, err := t.Teachers[worker].Lesson(ctx, t.Series, uint64(t.done*t.Batch+i))
		if err != nil {
			return err
		}
		for _, gradient := range t.gradients[i] {
			clear(gradient)
		}
		losses[i] = t.pupils[worker](l, t.gradients[i])
		seconds[i] = l.Seconds()
		return nil
	})
	if err != nil {
		return err
	}
	for i := range losses {
		floats.Add(t.losses, losses[i])
		t.seconds += seconds[i]
	}
	if floats.HasNaN(t.losses) {
		return fmt.Errorf("the training of %s diverged", t.Name)
	}
	return t.update(ctx)
}

func (t *term) update(ctx context.Context) error {
	left := 1 - (float64(t.done)+0.5)/float64(t.Steps)
	rate := t.Rate * min(float64(t.done+1)/warmSteps, 1, left/coolShare)
	t.done++
	for k, o := range t.optimizers {
		sum := t.gradients[0][k]
		for _, other := range t.gradients[1:] {
			vec.Add(sum, sum, other[k])
		}
		if err := o.update(ctx, sum, rate, t.Decay, t.done, len(t.pupils)); err != nil {
			return err
		}
		o.net.Prepare(true)
	}
	return nil
}

func (t *term) report(ctx context.Context) error {
	line := fmt.Sprintf("%s, step %d of %d: loss %.5f", t.Name, t.done, t.Steps, floats.ScaleTo(t.losses, 1/t.seconds, t.losses))
	clear(t.losses)
	t.seconds = 0
	if len(t.HeldOut) > 0 {
		held, err := t.heldOutLosses(ctx)
		if err != nil {
			return err
		}
		line += fmt.Sprintf(", held out %.5f", held)
	}
	t.Log(line)
	return nil
}

func (t *term) heldOutLosses(ctx context.Context) ([]float64, error) {
	losses := make([][]float64, len(t.HeldOut))
	err := parallel.For(ctx, len(losses), len(t.pupils), func(worker, i int) error {
		losses[i] = t.pupils[worker](t.HeldOut[i], nil)
		return nil
	})
	if err != nil {
		return nil, err
	}
	sums, seconds := make([]float64, len(t.Nets)), 0.0
	for i, l := range t.HeldOut {
		floats.Add(sums, losses[i])
		seconds += l.Seconds()
	}
	return floats.ScaleTo(sums, 1/seconds, sums), nil
}
