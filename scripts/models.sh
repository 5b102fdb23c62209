#!/usr/bin/env bash
# Rebuilds the built-in models, in many hours. Needs ../shared and python3-soundfile.
# Usage: scripts/models.sh [WORK FOLDER]    Given the same folder, a run that was stopped resumes.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
data=$root/../shared/data
work=${1:-$(mktemp -d)}
mkdir -p "$work" && cd "$work"
go build -C "$root" -o "$PWD/enhance" ./cmd/enhance

credit="Speech: LibriSpeech, (c) 2014 Vassil Panayotov, CC BY 4.0; Mozilla Common Voice, CC0; speechocean762, Zhang et al., CC BY 4.0;"
credit+=" Picovoice, Apache-2.0. Noise: ESC-10, Karol J. Piczak, CC BY 3.0, and other recordings. Rooms: Conner, MIT; OpenAIR."
credit+=" The project's docs/credits.md names all sources."

# One process decodes all the Opus, where enhance would start ffmpeg for each file. The speakers of
# test-other are held out: they are the development set.
[ -d decoded ] || /usr/bin/python3 - "$data/training" <<'PYTHON'
import pathlib, sys, soundfile
for path in pathlib.Path(sys.argv[1]).rglob("*.opus"):
    folder = "decoding/held-out" if "librispeech-test-other" in path.parts else "decoding"
    out = folder / path.relative_to(sys.argv[1]).with_suffix(".wav")
    out.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(out, *soundfile.read(path), "FLOAT")
pathlib.Path("decoding").rename("decoded")
PYTHON

train() { # name, sample rate, more flags
  [ -f "$1.model" ] || ./enhance train "$data/librispeech/train" "$1.model" --preset builtin --rate "$2" --components 64 --credit "$credit" "${@:3}"
}

refine() { # name, rounds, more flags
  train "$1" 16000 --refine "${@:2}" --more-speech decoded/speech --noises decoded/noise --rooms "$data/training/rooms" \
    --held-out-speech decoded/held-out --held-out-noises "$data/noise/rain.flac" --held-out-noises "$data/noise/tap.flac" \
    --held-out-noises "$data/noise/wind.flac"
}

# The refiner learns in stages of up to two hours, each of which gives a whole model.
refine stage1 500
refine stage2 700 --refine-from stage1.model --refine-only full-trunk
refine stage3 700 --refine-from stage2.model --refine-only full-trunk
refine stage4 4000 --refine-from stage3.model --refine-only fast-trunk
refine stage5 2000 --refine-from stage4.model --refine-only fast-neural,fast-gmm
refine stage6 1000 --refine-from stage5.model --refine-only full-gmm
refine stage7 2000 --refine-from stage6.model --refine-only full-neural
refine stage8 2000 --refine-from stage7.model --refine-only live-trunk
refine stage9 2500 --refine-from stage8.model --refine-only live-neural
refine stage10 2000 --refine-from stage9.model --refine-only live-gmm
refine stage11 450 --refine-from stage10.model --refine-only full-trunk
refine stage12 1000 --refine-from stage11.model --refine-only full-gmm --refine-further
refine stage13 1200 --refine-from stage12.model --refine-only full-gmm --refine-further
cp stage13.model 16k.model
train 8k 8000 # it has no refiner of its own: the other's serves all rates
cp 16k.model 8k.model "$root/internal/engine/builtin"
