#!/usr/bin/env bash
# Measures every method on the suites of the yardstick, prints our rows for docs/results.md,
# and draws docs/wer-snr.svg. It takes about an hour on two cores.
# Usage: scripts/results.sh [WORK FOLDER]    Scores that stand in the folder are not measured again.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
y=$root/../shared/yardstick
work=${1:-$(mktemp -d)}
mkdir -p "$work" && cd "$work"
go build -C "$root" -o "$PWD/enhance" ./cmd/enhance

cp "$y/an4.toml" "$y/libri.toml" "$y/wide.toml" .
sed '/^\[conditions\]/q' an4.toml > snr.toml
for snr in 0 5 10 15 20 25; do echo "snr$snr = { noise = [\"city\", \"dishes\"], snr = $snr }" >> snr.toml; done
sed -i "s|\"\.\./|\"$y/../|" an4.toml libri.toml wide.toml snr.toml

measure() { # suite, judge, system
  local name=scores/$1.${3// /} verb flags
  [ ! -f "$name" ] || return 0
  [ -d "$1" ] || "$y/yardstick" mix "$1.toml" "$1" > /dev/null
  rm -rf out narrow && mkdir -p scores
  read -r verb flags <<< "$3"
  case $verb in
    speex) "$y/speex" "$1" out ;;
    8k)
      ./enhance clean "$1" narrow --rate 8000 --method none --quiet
      xargs ./enhance clean narrow out --rate 16000 --quiet <<< "$flags"
      ;;
    *) xargs ./enhance "$verb" "$1" out --quiet <<< "$flags" ;;
  esac
  "$y/yardstick" "$2" "$1.toml" out > part
  mv part "$name"
}

rows() { # suite, judge, systems
  for system in "${@:3}"; do
    measure "$1" "$2" "$system"
    printf '| `%s` | %s |\n' "$system" "$(grep -oE ': [0-9.]+' "scores/$1.${system// /}" | cut -c3- | paste -sd '|' | sed 's/|/ | /g')"
  done
}

rows wide neural "clean --method none" clean "clean --fast" "clean --stream" "features --preset icefall" "8k --method none" 8k
for suite in an4 libri; do
  rows $suite wer clean "clean --for gmm" "clean --method "{vts0,vts1,vts,mmd,gvts}
done
"$y/yardstick" mix "$y/recorded.toml" recorded > /dev/null
./enhance clean recorded recorded-out --quiet
./enhance clean wide listening --for listening --quiet
for folder in recorded recorded-out; do "$y/yardstick" neural "$y/recorded.toml" $folder; done
"$y/yardstick" mos wide.toml listening cafe5 city5 dishes5 white5

for system in "clean --method none" speex "clean --for gmm"; do measure snr wer "$system"; done
go run -C "$root" ./internal/dev/plot docs/wer-snr.svg unprocessed "$PWD/scores/snr.clean--methodnone" \
  SpeexDSP "$PWD/scores/snr.speex" "enhance clean --for gmm" "$PWD/scores/snr.clean--forgmm"
