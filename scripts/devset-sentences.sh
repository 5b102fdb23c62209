#!/usr/bin/env bash
# Builds the development set for GMM recognizers with a large vocabulary: every fourth recording of LibriSpeech's
# training speech in three noises. The references are model-labelled: what the Zipformer hears in the clean recordings.
# Usage: scripts/devset-sentences.sh FOLDER
# Then:  enhance clean FOLDER/audio OUT && ../shared/yardstick/yardstick wer FOLDER/dev.toml OUT
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
shared=$root/../shared
mkdir -p "${1:?usage: scripts/devset-sentences.sh FOLDER}" && cd "$1"

printf '%s\n' "$shared"/data/librispeech/train/*.flac | awk 'NR % 4 == 0' | xargs -d '\n' "$root/scripts/transcribe.py" label > dev.txt
cat > dev.toml <<TOML
transcripts = "dev.txt"
noise_dir = "$shared/data/noise"
[conditions]
cafe = { noise = ["cafe"], snr = 12 }
rain = { noise = ["rain"], snr = 10 }
dishes = { noise = ["dishes"], snr = 12 }
TOML
"$shared/yardstick/yardstick" mix dev.toml audio
