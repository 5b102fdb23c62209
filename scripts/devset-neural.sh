#!/usr/bin/env bash
# Builds the development set for neural recognizers, from nine speakers whom scripts/models.sh leaves
# out. They have no transcripts, so the references are model-labelled: what the Zipformer hears in
# the clean recordings. Of the wide suite's noises it shares only the cafe, and not the room. Its two rooms
# are among those of the training.
# Usage: scripts/devset-neural.sh FOLDER
# Then:  enhance clean FOLDER/audio OUT && ../shared/yardstick/yardstick neural FOLDER/dev.toml OUT
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
shared=$root/../shared
mkdir -p "${1:?usage: scripts/devset-neural.sh FOLDER}" && cd "$1"
go build -C "$root" -o "$PWD/enhance" ./cmd/enhance

mkdir -p speech
for file in "$shared"/data/training/speech/librispeech-test-other/*/*.opus; do
  ffmpeg -nostdin -v error -y -i "$file" -ar 16000 "speech/$(basename "$file" .opus).wav"
done
"$root/scripts/transcribe.py" label speech/*.wav > dev.txt
rooms=$shared/data/training/rooms/conner
cat > dev.toml <<TOML
transcripts = "dev.txt"
noise_dir = "$shared/data/noise"
[conditions]
cafe = { noise = ["cafe"], snr = 8 }
tap = { noise = ["tap"], snr = 8 }
rain = { noise = ["rain"], snr = 8 }
chanwind = { channel = true, noise = ["wind"], snr = 10 }
bedroom = { room = "$rooms/rooms_college_house_master_bedroom.flac", noise = ["wind"], snr = 25 }
lounge = { room = "$rooms/rooms_old_home_living_room.flac", noise = ["rain"], snr = 20 }
TOML
"$shared/yardstick/yardstick" mix dev.toml audio
