#!/usr/bin/env bash
# Times enhance and its peers in turn, as whole processes, and prints the ratios.
# Needs ../shared, the yardstick's packages, and sox, ffmpeg, sphinxbase-utils and time.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
shared=$root/../shared
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
go build -C "$root" -o "$PWD/enhance" ./cmd/enhance
./enhance mix "$shared/data/librispeech/train" folder --noise "$shared/data/noise/cafe.flac" --quiet
for file in folder/*.flac; do sox "$file" "${file%.flac}.wav" && rm "$file"; done
sox folder/*.wav hour.wav repeat 1 trim 0 3600
sox hour.wav ten.wav trim 0 600
sox hour.wav six.wav trim 0 360
sox hour.wav blink.wav trim 0 0.2

declare -A seconds megabytes
run() { # name, cores, command: keeps the least time and the most memory
  local start end
  rm -rf out out.*
  start=$(date +%s.%N)
  /usr/bin/time -f %M -o memory taskset -c "$2" "${@:3}" > /dev/null 2>&1
  end=$(date +%s.%N)
  seconds[$1]=$(awk "BEGIN {t = $end - $start; print t < ${seconds[$1]:-1e9} ? t : ${seconds[$1]:-1e9}}")
  megabytes[$1]=$(awk "{m = int(\$1 / 1024); print (m > ${megabytes[$1]:-0} ? m : ${megabytes[$1]:-0})}" memory)
}

for _ in 1 2 3; do
  run speex 0 "$shared/yardstick/speex" ten.wav out.wav
  run afftdn 0 ffmpeg -i ten.wav -af afftdn out.wav
  run clean 0 ./enhance clean ten.wav out.wav
  run fast 0 ./enhance clean ten.wav out.wav --fast
  run sphinx_fe 0 sphinx_fe -i ten.wav -o out.mfc -mswav yes -lowerf 130 -upperf 6800 -nfilt 25 -transform dct -lifter 22 -remove_noise no -remove_silence no
  run features 0 ./enhance features ten.wav out.mfc --preset sphinx --method none
  run long2 0,1 ./enhance clean ten.wav out.wav
  run folder1 0 ./enhance clean folder out
  run folder2 0,1 ./enhance clean folder out
  run six 0 ./enhance clean six.wav out.wav
  run blink 0 ./enhance clean blink.wav out.wav
done
run stream 0 ./enhance clean ten.wav out.wav --stream
run hour 0 ./enhance clean hour.wav out.wav
run train 0,1 ./enhance train "$shared/data/librispeech/train" out.model --components 256

ratio() { awk "BEGIN {printf \"%.2f\", ${seconds[$1]} / ${seconds[$2]}}"; }
row() { awk "BEGIN {printf \"| $1 | %.2f s | %.0f | $(ratio "$2" "$3") × $3 | ${megabytes[$2]} MB |\n\", ${seconds[$2]}, 600 / ${seconds[$2]}}"; }
printf '| ten minutes on one core | time | times real time | ratio | memory |\n|---|---|---|---|---|\n'
row SpeexDSP speex speex
row "ffmpeg afftdn" afftdn speex
row "enhance clean" clean speex
row "enhance clean --fast" fast speex
row "enhance clean --stream" stream speex
row sphinx_fe sphinx_fe sphinx_fe
row "enhance features --preset sphinx --method none" features sphinx_fe
printf '\n| scaling | |\n|---|---|\n'
echo "| two cores against one, on a folder | $(ratio folder1 folder2) × as fast |"
echo "| two cores against one, within one file | $(ratio clean long2) × as fast |"
echo "| an hour against six minutes | $(ratio hour six) × as long, in ${megabytes[hour]} MB |"
printf '| a 0.2 s file, start-up and model included | %.0f ms |\n' "$(awk "BEGIN {print 1000 * ${seconds[blink]}}")"
printf '| training 256 components on 47 minutes, two cores | %.1f s, in %d MB |\n' "${seconds[train]}" "${megabytes[train]}"
