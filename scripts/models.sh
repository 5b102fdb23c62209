#!/usr/bin/env bash
# Rebuilds the built-in models, in about 25 minutes on two cores.
# Usage: scripts/models.sh [FOLDER OF CLEAN SPEECH]
set -euo pipefail
cd "$(dirname "$0")/.."
speech=${1:-../shared/data/librispeech/train}
credit="Trained on 223 sentences of LibriSpeech, (c) 2014 Vassil Panayotov, CC BY 4.0"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
go build -o "$work/enhance" ./cmd/enhance

train() { # name, sample rate, rounds of the refiner
  "$work/enhance" train "$speech" "$work/$1.model" --preset builtin --rate "$2" --components 64 --refine "$3" --credit "$credit"
  cp "$work/$1.model" internal/engine/builtin/
}
train 16k 16000 500
train 8k 8000 200
