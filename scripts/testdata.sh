#!/usr/bin/env bash
# Makes the audio in testdata/ from synthetic speech. Needs flite and sox.
# It leaves testdata/formats alone: those files stand for what released versions wrote.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
go build -o "$work/enhance" ./cmd/enhance

say() { # voice, text, file
  flite -voice "$1" -t "$2" -o "$work/said.wav"
  sox -R "$work/said.wav" "$work/padded.wav" gain -n -6 pad 0.2 0.2
  "$work/enhance" mix "$work/padded.wav" "$3" --snr 50 --overwrite
}
say rms "Please call the station at seven, and ask when the first train leaves." testdata/clean.wav
"$work/enhance" mix testdata/clean.wav testdata/noisy.wav --snr 8 --overwrite

rm -rf testdata/words
mkdir testdata/words
for voice in awb slt; do
  for words in "yes no" "no go" "go stop" "stop yes" "yes go no" "no stop go"; do
    id=$voice-${words// /-}
    say "$voice" "$words" "testdata/words/$id.flac"
    echo "$id $id.flac" >> testdata/words/wav.scp
    echo "$id ${words^^}" >> testdata/words/text
  done
done
printf '%s\n' "GO G OW" "NO N OW" "STOP S T AA P" "STOP(2) S T AO P" "YES Y EH S" > testdata/words/lexicon.txt
