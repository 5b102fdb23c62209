#!/usr/bin/env bash
# Trains recognizers on AN4, and prints the papers' experiments as Markdown tables.
# Usage: recipes/an4/run.sh [WORK FOLDER]    Work that stands in the folder is not done again.
# Needs ../shared, and the Python modules of its yardstick.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
shared=$root/../shared
an4=$shared/data/an4
work=${1:-$(mktemp -d)}
mkdir -p "$work" && cd "$work"
go build -C "$root" -o "$PWD/enhance" ./cmd/enhance
noisy=(white10 cafe10 city10 dishes10 switch10 chanbike15)

# Clean training data, and the same in five parts: one clean, and four in noise.
mkdir -p clean multi hypotheses
awk -F/ -v wav="$an4/wav" '{print $3, wav "/" $0 ".flac"}' "$an4/etc/an4_train.fileids" > clean/wav.scp
sed -E 's|<s> (.*) </s> \((.*)\)|\2 \1|' "$an4/etc/an4_train.transcription" | tee clean/text > multi/text
awk 'NR % 5 == 0' clean/wav.scp > multi/wav.scp
part=0
for noise in "white 20" "$shared/data/noise/tap.flac 15" "$shared/data/noise/wind.flac 10" "$shared/data/noise/cafe.flac 15"; do
  part=$((part + 1))
  awk -v part=$part 'NR % 5 == part' clean/wav.scp > part$part.scp
  ./enhance mix part$part.scp part$part --noise "${noise% *}" --snr "${noise##* }" --quiet
  cat part$part/wav.scp >> multi/wav.scp
done
[ -d test ] || "$shared/yardstick/yardstick" mix "$shared/yardstick/an4.toml" test > /dev/null
for condition in "${noisy[@]}"; do # all noisy conditions as one set, for its interval
  sed -E "s|^\S*/(\S*)\.flac|$condition/\1|" "$an4/test.txt"
done > noisy.txt

train() { # data, system, flags
  ./enhance ivn "$1" "$1-$2" --lexicon "$an4/etc/an4.dic" --quiet "${@:3}"
}

interval() { # transcripts, hypotheses
  ./enhance score "$1" "$2" | awk -F'[ %)]+' '{printf " %.1f (%s–%s) |", $2, $5, $7}'
}

row() { # label, system, flags
  local name condition
  name=hypotheses/$(tr -d ' ' <<< "${*:2}")
  printf '| %s |' "$1"
  for condition in clean channel "${noisy[@]}"; do
    [ -f "$name.$condition" ] || {
      ./enhance recognize "$2" "test/$condition" --lm "$an4/etc/an4.lm" --quiet "${@:3}" > "$name.part"
      mv "$name.part" "$name.$condition"
    }
    if [[ $condition == clean || $condition == white10 ]]; then
      interval "$an4/test.txt" "$name.$condition"
    else
      ./enhance score "$an4/test.txt" "$name.$condition" | awk -F'[ %]' '{printf " %.1f |", $2}'
    fi
  done
  for condition in "${noisy[@]}"; do sed "s|^|$condition/|" "$name.$condition"; done > "$name.noisy"
  interval noisy.txt "$name.noisy"
  echo
}

header() {
  printf '\n| %s | clean | channel |' "$1"
  printf ' %s |' "${noisy[@]}" "noisy mean"
  printf '\n|---|---|---|---|---|---|---|---|---|---|\n'
}

for data in clean multi; do
  train $data ml --iterations 0 --method none
  train $data ivn-vts --method vts
  train $data ivn-mmd --method mmd
  train $data gvts --iterations 0 --method gvts --preset gmfcc
  header "$data training"
  row "baseline with CMN" $data-ml
  row "VTS" $data-ml --method vts
  row "IVN-VTS" $data-ivn-vts
  row "IVN-MMD-VTS" $data-ivn-mmd
  row "gVTS" $data-gvts
done
header "adaptation of the clean baseline"
for adaptation in fvts vts-static vts-mean svts simp mix; do
  row "$adaptation" clean-ml --adapt $adaptation
done
row "simp, spread 0.2" clean-ml --adapt simp --spread 0.2
row "fvts, noise by EM" clean-ml --adapt fvts --noise quietest
row "simp, noise by EM" clean-ml --adapt simp --noise quietest
