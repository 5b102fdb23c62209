#!/usr/bin/env bash
# Runs a peer, RNNoise 0.1.1, on a 16 kHz mono WAV file. It works at 48 kHz.
# Usage: scripts/rnnoise.sh IN OUT    Needs sox, and RNNoise's rnnoise_demo on the PATH.
set -euo pipefail
raw=(-t raw -e signed -b 16 -c 1 -r 48000)
tail_seconds=0.02 # the demo drops its last two frames
mkdir -p "$(dirname "$2")"
sox -V1 -D "$1" "${raw[@]}" - pad 0 $tail_seconds |
  rnnoise_demo /dev/stdin /dev/stdout |
  sox -V1 -D "${raw[@]}" - "$2" rate 16000 trim 0 "$(soxi -s "$1")s"
