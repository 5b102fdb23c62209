#!/usr/bin/env bash
# Builds the development set: every fourth training utterance of AN4 in nine conditions, 12,000 words in all.
# Usage: scripts/devset.sh FOLDER
# Then:  enhance clean FOLDER/audio OUT && ../shared/yardstick/yardstick wer FOLDER/dev.toml OUT
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
data=$root/../shared/data
mkdir -p "${1:?usage: scripts/devset.sh FOLDER}/audio/clean" && cd "$1"
go build -C "$root" -o "$PWD/enhance" ./cmd/enhance

sed -E 's|<s> (.*) </s>.*|\1|' "$data/an4/etc/an4_train.transcription" | paste -d ' ' "$data/an4/etc/an4_train.fileids" - |
  awk 'NR % 4 == 2' | while read -r id words; do
  ./enhance clean "$data/an4/wav/$id.flac" "audio/clean/${id##*/}.wav" --method none
  echo "audio/clean/${id##*/}.wav $words"
done > dev.txt
printf '%s\n' 'transcripts = "dev.txt"' "lm = \"$data/an4/etc/an4.lm\"" "dictionary = \"$data/an4/etc/an4.dic\"" \
  "noise_dir = \"$data/noise\"" '[conditions]' 'clean = {}' 'channel = {}' > dev.toml

condition() { # name, flags of enhance mix
  ./enhance mix audio/clean "audio/$1" --quiet "${@:2}"
  [ "$1" = channel ] || echo "$1 = { noise = [] }" >> dev.toml
}
condition channel --channel distant
condition white --noise white
for noise in cafe city dishes tap; do condition $noise --noise "$data/noise/$noise.flac"; done
condition switch --noise "$data/noise/boat.flac" --noise "$data/noise/rain.flac"
condition chanbike --channel distant --noise "$data/noise/bike.flac" --snr 15
