#!/usr/bin/env bash
# Asks whether the second-order forms lose because our Gaussians are wide. It trains ever narrower ones,
# prints a Markdown table and draws docs/widths.svg.
# Usage: recipes/an4/widths.sh [WORK FOLDER]    It may share its folder with run.sh.
source "$(dirname "$0")/common.sh"
spread=0.2 # the best in Bu, Qian and Yu's paper
: > points.csv

compare() { # the line's name, the flags of recognize before, and after; for $system, which is $width wide
  local before after
  read -ra before <<< "$2"
  read -ra after <<< "$3"
  decode_noisy "$system" "${before[@]}"
  decode_noisy "$system" "${after[@]}"
  set -- "$1" noisy.txt "$(name "$system" "$2").noisy" "$(name "$system" "$3").noisy"
  printf ' %s |' "$(change "${@:2}")"
  echo "$1,$width,$(difference "${@:2}" | tr ' ' ,)" >> points.csv
}

row() { # label, Gaussians of a state, flags of ivn
  system=clean-${1// /-}-$2
  ./enhance ivn clean "$system" --iterations 0 --method none --gaussians "$2" --quiet "${@:3}"
  width=$(go run -C "$root" ./internal/dev/width "$PWD/$system")
  decode_noisy "$system" --adapt fvts
  printf '| %s | %s | %s | %s |' "$1" "$2" "$width" "$(wer noisy.txt "$(name "$system" --adapt fvts).noisy")"
  compare "svts against fvts" "--adapt fvts" "--adapt svts"
  compare "the correction in fvts" "--adapt fvts" "--adapt fvts --spread $spread"
  compare "the correction in simp" "--adapt simp" "--adapt simp --spread $spread"
  echo
}

echo '| models | Gaussians of a state | width, dB | `fvts` | `svts` against it | the correction in `fvts` | in `simp` |'
echo '|---|---|---|---|---|---|---|'
for gaussians in 1 4 16; do
  row "shared phones" $gaussians --lexicon "$an4/etc/an4.dic" --shared-phones
done
for gaussians in 4 8; do
  row "own phones" $gaussians --lexicon "$an4/etc/an4.dic"
done
for gaussians in 3 8 16 32; do
  row words $gaussians
done
sort -t, -k1,1 -k2,2n points.csv |
  go run -C "$root" ./internal/dev/plot docs/widths.svg "width of the Gaussians, dB" "change in word errors, points"
