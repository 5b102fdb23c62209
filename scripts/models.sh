#!/usr/bin/env bash
# Rebuilds the built-in models, in about fourteen hours on two cores. Needs ../shared and python3-soundfile.
# Usage: scripts/models.sh [WORK FOLDER [NETWORKS]]    Given the same folder, a run that was stopped resumes.
# NETWORKS, such as live-trunk,fast-trunk, makes just those and keeps the other built-in ones. So each part starts
# from what the last one left in the tree. Parts in the order of --refine-only's help give the same bytes as one run.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
data=$root/../shared/data
work=${1:-$(mktemp -d)}
networks=${2:-}
made=${networks:-all} # the folder of this part's models and checkpoints
mkdir -p "$work/$made" && cd "$work"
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
  local model=$made/$1.model
  if [ -f "$model" ]; then # to copy it again would undo the parts that were made since
    echo "$PWD/$model was made before, and is not built in again. Remove it to make it anew." >&2
    return
  fi
  ./enhance train "$data/librispeech/train" "$model" --preset builtin --rate "$2" --components 64 --credit "$credit" "${@:3}"
  cp "$model" "$root/internal/engine/builtin"
}

part=()
if [ -n "$networks" ]; then
  part=(--refine-from builtin --refine-anew --refine-only "$networks")
fi

# 3,400 rounds give the main trunk six hours on two cores, by when its held-out loss is flat.
train 16k 16000 --refine 3400 --more-speech decoded/speech --noises decoded/noise --rooms "$data/training/rooms" \
  --held-out-speech decoded/held-out --held-out-noises "$data/noise/rain.flac" --held-out-noises "$data/noise/tap.flac" \
  --held-out-noises "$data/noise/wind.flac" "${part[@]}"
train 8k 8000 # it has no refiner of its own: the other's serves all rates
