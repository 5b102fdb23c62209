package mix

import (
	"math"
	"slices"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

const longestRoomSeconds = 0.9

// distance is how far a talker stands from the microphone.
type distance struct {
	roomChance float64
	// These bound the loudest sample of a recorded room, as a share of the direct sound.
	leastEcho, mostEcho float64
	// direct is how far the direct sound stands over a made-up room.
	direct decibels
}

var (
	// anyDistance is mostly near. The median recorded room then has as much echo as direct sound.
	anyDistance = distance{roomChance: 0.35, leastEcho: 0.1, mostEcho: 0.95, direct: decibels{-6, 14}}
	// acrossTheRoom leaves rooms about as they were recorded, which is with 6 dB more of it.
	acrossTheRoom = distance{roomChance: 1, leastEcho: 0.7, mostEcho: 0.95, direct: decibels{-10, 0}}
)

// inRoom leaves in voice what a drier room would give, and puts the other reflections into rest.
func (s *SceneMaker) inRoom(voice, rest []float32, d distance) {
	// Reflections after the first few are given this reverberation time. Early ones harm a neural recognizer too:
	// on speech with those of 25 ms and a time of 0.2 s, the Zipformer made half as many errors again.
	const earlySeconds, drySeconds = 0.005, 0.1
	response := s.room(d)
	copy(rest, voice)
	s.convolver.apply(rest, response)
	early := s.samples(earlySeconds)
	response = response[:min(len(response), s.samples(earlySeconds+drySeconds))]
	fade, gain := float32(math.Pow(10, -3/float64(s.samples(drySeconds)))), float32(1)
	for i := early; i < len(response); i++ {
		response[i] *= gain
		gain *= fade
	}
	s.convolver.apply(voice, response)
	vec.Sub(rest, rest, voice)
	keepFaintRoom(voice, rest)
}

// keepFaintRoom moves reflections back into the voice, as far as they are faint. All clean speech has such a room,
// and a network that learns to take it out changes speech that needs nothing.
func keepFaintRoom(voice, rest []float32) {
	const halfKept = 0.16 // of the voice's power: 8 dB down
	strength := roughPower(rest) / (halfKept*roughPower(voice) + 1e-20)
	kept := float32(1 / (1 + strength*strength))
	vec.AddScaled(voice, voice, kept, rest)
	vec.Affine(rest, rest, 1-kept, 0)
}

// cutToDry gives the start or the end of a scene in a room to a talker who has none, as an edited programme does.
func (s *SceneMaker) cutToDry(scene Scene) {
	const mostStep = 8 // dB
	n := len(scene.Voice)
	part := Span{s.IntN(n), n}
	if s.chance(0.5) {
		part = Span{0, part.From}
	}
	host := s.shape(s.talk(n), s.microphone())
	gain := sceneGain(host) * float32(math.Pow(10, s.uniform(-mostStep, mostStep)/20))
	vec.Affine(part.Of(scene.Voice), part.Of(host), gain, 0)
	clear(part.Of(scene.Rest))
}

// room returns a response, as heard from a random distance. Its first sample is the direct sound.
func (s *SceneMaker) room(d distance) []float32 {
	if len(s.Rooms) == 0 || s.chance(0.25) {
		return s.madeUpRoom(d)
	}
	recorded := fromDirectSound(s.Rooms[s.IntN(len(s.Rooms))])
	recorded = recorded[:min(len(recorded), s.Rate)]
	response := s.atRandomSpeed(recorded) // as of a larger or a smaller room
	response = response[:min(len(response), s.samples(longestRoomSeconds))]
	vec.Affine(response, response, float32(s.spread(d.leastEcho, d.mostEcho))/peakOf(response), 0)
	response[0] = 1
	return response
}

// fromDirectSound leaves out what a response has before it first reaches half its peak.
func fromDirectSound(response []float32) []float32 {
	half := peakOf(response) / 2
	onset := slices.IndexFunc(response, func(v float32) bool { return max(v, -v) >= half })
	return response[max(onset, 0):]
}

// madeUpRoom is a direct sound and a tail of noise, whose treble dies sooner.
func (s *SceneMaker) madeUpRoom(d distance) []float32 {
	seconds := s.spread(0.2, 1.1)
	tail := Excerpt(s.Rand, s.white, s.samples(min(seconds, longestRoomSeconds)))
	damping := s.uniform(0, 1.2)
	frameSeconds := float64(s.shaping.FrameShift) / float64(s.Rate)
	var gains []float32
	for t := range len(tail)/s.shaping.FrameShift + 1 {
		for b := range s.shaping.Bands {
			decays := float64(t) * frameSeconds / seconds * (1 + damping*float64(b)/float64(s.shaping.Bands))
			gains = append(gains, float32(-6*math.Ln10*decays))
		}
	}
	tail = s.shape(tail, gains)
	clear(tail[:s.samples(s.uniform(0.002, 0.015))])
	response := make([]float32, len(tail))
	addUnder(response, tail, 1/float64(len(tail)), s.within(d.direct))
	response[0] = 1
	return response
}
