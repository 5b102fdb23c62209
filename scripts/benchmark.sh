#!/usr/bin/env bash
# Times enhance and its peers in turn, as whole processes, and prints the ratios. On x86 it uses AVX2
# alone, unless GODEBUG is set. Needs ../shared, the yardstick's packages, and sox, ffmpeg, sphinxbase-utils and time.
# RNNoise is timed if scripts/rnnoise.sh can run.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
shared=$root/../shared
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
[ "$(uname -m)" != x86_64 ] || export GODEBUG=${GODEBUG-cpu.avx512f=off}
go build -C "$root" -o "$PWD/enhance" ./cmd/enhance
./enhance mix "$shared/data/librispeech/train" folder --noise "$shared/data/noise/cafe.flac" --quiet
sox folder/*.flac hour.wav repeat 1 trim 0 3600
sox hour.wav ten.wav trim 0 600
sox hour.wav blink.wav trim 0 0.2
sox ten.wav ten.flac
sox ten.wav ten48.wav rate 48k
ffmpeg -nostdin -v error -i ten.wav ten.mp3
ffmpeg -nostdin -v error -i ten.wav -i "$shared/data/rooms/bedroom.flac" -lavfi afir=gtype=gn -c:a pcm_f32le echoes.wav
sox echoes.wav -b 16 room.wav norm -3

declare -A seconds megabytes bytes
run() { # name, cores, command: keeps the least time and the most memory
  local start end
  rm -f out.*
  start=$EPOCHREALTIME
  /usr/bin/time -f %M -o memory taskset -c "$2" "${@:3}" > /dev/null 2>&1
  end=$EPOCHREALTIME
  seconds[$1]=$(awk "BEGIN {t = $end - $start; print t < ${seconds[$1]:-1e9} ? t : ${seconds[$1]:-1e9}}")
  megabytes[$1]=$(awk "{m = int(\$1 / 1024); print (m > ${megabytes[$1]:-0} ? m : ${megabytes[$1]:-0})}" memory)
  bytes[$1]=$(stat -c %s out.*)
}

for _ in 1 2 3; do
  run SpeexDSP 0 "$shared/yardstick/speex" ten.wav out.wav
  if command -v rnnoise_demo > /dev/null; then run RNNoise 0 "$root/scripts/rnnoise.sh" ten.wav out.wav; fi
  run clean 0 ./enhance clean ten.wav out.wav
  run 48k 0 ./enhance clean ten48.wav out.wav
  run fast 0 ./enhance clean ten.wav out.wav --fast
  run gmm 0 ./enhance clean ten.wav out.wav --for gmm
  run listening 0 ./enhance clean ten.wav out.wav --for listening
  run stream 0 ./enhance clean ten.wav out.wav --stream
  run streamRoom 0 ./enhance clean room.wav out.wav --stream
  run room 0 ./enhance clean ten.wav out.wav --dereverb on
  run sphinx_fe 0 sphinx_fe -i ten.wav -o out.mfc -mswav yes -lowerf 130 -upperf 6800 -nfilt 25 -transform dct -lifter 22 -remove_noise no -remove_silence no
  run WAV 0 ./enhance features ten.wav out.mfc --preset sphinx --method none
  run fromFLAC 0 ./enhance features ten.flac out.mfc --preset sphinx --method none
  run sox 0 sox ten.flac out.flac
  run flac 0 ./enhance clean ten.flac out.flac --method none
  run ffmpeg 0 ffmpeg -nostdin -i ten.mp3 out.wav
  run mp3 0 ./enhance clean ten.mp3 out.wav --method none
  run two 0,1 ./enhance clean ten.wav out.wav
  run blink 0 ./enhance clean blink.wav out.wav
done
run hour 0 ./enhance clean hour.wav out.wav --dereverb on

ratio() { awk "BEGIN {printf \"%.2f\", $1 / $2}"; }
row() { printf '| %s | %.2f s | %s × %s | %d MB |\n' "$1" "${seconds[$2]}" "$(ratio "${seconds[$2]}" "${seconds[$3]}")" "$3" "${megabytes[$2]}"; }
sed -n 's/^model name\s*: //p' /proc/cpuinfo | head -1
printf '\n| ten minutes on one core | time | ratio | memory |\n|---|---|---|---|\n'
row '`clean`' clean SpeexDSP
row '`clean --fast`' fast SpeexDSP
row '`clean --stream`' stream SpeexDSP
row '`clean --stream` in a room' streamRoom SpeexDSP
row '`clean --for gmm`' gmm SpeexDSP
row '`clean --for listening`' listening SpeexDSP
[ -z "${seconds[RNNoise]:-}" ] || row 'RNNoise 0.1.1, with resampling' RNNoise SpeexDSP
row '`clean` with dereverberation at work' room SpeexDSP
row '`clean` at 48 kHz' 48k clean
row 'plain features' WAV sphinx_fe
row 'plain features from FLAC' fromFLAC WAV
row "FLAC to FLAC, $(ratio "${bytes[flac]}" "${bytes[sox]}") × as large" flac sox
row 'MP3 to WAV' mp3 ffmpeg
printf '\n| scaling | |\n|---|---|\n'
echo "| two cores against one, within one file | $(ratio "${seconds[clean]}" "${seconds[two]}") × as fast |"
printf '| an hour, with dereverberation at work | %.0f s, in %d MB |\n' "${seconds[hour]}" "${megabytes[hour]}"
printf '| a 0.2 s file, start-up and model included | %.0f ms |\n' "$(ratio "${seconds[blink]}" 0.001)"
go test -C "$root" -run - -bench HundredStreams -cpu 1 -benchtime 200x ./enhance |
  awk '/^Benchmark/ {printf "| 100 streams at once, 20 ms at a time | %.2f of a core, in %.0f MB |\n", $7, $5}'
