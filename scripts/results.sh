#!/usr/bin/env bash
# Measures every method on both suites of the yardstick, and rewrites the tables in docs/results.md
# and docs/wer-snr.svg. It takes about 35 minutes on two cores.
# Usage: scripts/results.sh [WORK FOLDER]    Scores that stand in the folder are not measured again.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
y=$root/../shared/yardstick
work=${1:-$(mktemp -d)}
mkdir -p "$work" && cd "$work"
go build -C "$root" -o "$PWD/enhance" ./cmd/enhance

cp "$y/an4.toml" "$y/libri.toml" .
sed '/^\[conditions\]/q' an4.toml > snr.toml
for snr in 0 5 10 15 20 25; do echo "snr$snr = { noise = [\"city\", \"dishes\"], snr = $snr }" >> snr.toml; done
sed -i "s|\"\.\./|\"$y/../|" an4.toml libri.toml snr.toml

# joined cleans all of a suite as one long recording, and cuts it up again.
joined() {
  find "$1" -name '*.wav' | sort > joined.list
  xargs -d '\n' -a joined.list bash -c 'sox "$@" joined.wav' -
  ./enhance clean joined.wav joined-out.wav --overwrite
  /usr/bin/python3 - "$1" "$2" <<'PYTHON'
import pathlib, sys, soundfile
whole = soundfile.SoundFile("joined-out.wav")
for name in open("joined.list").read().splitlines():
    out = sys.argv[2] / pathlib.Path(name).relative_to(sys.argv[1])
    out.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(out, whole.read(soundfile.info(name).frames, dtype="int16"), 16000)
PYTHON
}

measure() { # suite, system
  local name=scores/$1.${2// /} verb flags
  [ ! -f "$name" ] || return 0
  [ -d "$1" ] || "$y/yardstick" mix "$1.toml" "$1" > /dev/null
  rm -rf out && mkdir -p scores
  read -r verb flags <<< "$2"
  case $verb in
    speex) "$y/speex" "$1" out ;;
    joined) joined "$1" out ;;
    *) xargs ./enhance "$verb" "$1" out --quiet <<< "$flags" ;;
  esac
  "$y/yardstick" wer "$1.toml" out > part
  [[ $verb == features || $1 == snr ]] || "$y/yardstick" signal "$1.toml" out >> part
  mv part "$name"
}

table() { # suite, the heading of its section in the yardstick's README, more systems
  sed -n "/^## $2/,/^Peers/p" "$y/README.md" | awk '/^\|/ {print; seen = 1} seen && !/^\|/ {exit}' | grep -v prototype
  for system in clean "clean --fast" "clean --stream" "${@:3}" "clean --method "{vts0,vts1,vts,mmd,gvts}; do
    measure "$1" "$system"
    /usr/bin/python3 - "$system" "scores/$1.${system// /}" <<'PYTHON'
import json, sys
wer, *signal = map(json.loads, open(sys.argv[2]))
cells = [*wer.values(), *([signal[0]["si_sdr"]["noisy"], f'{signal[0]["stoi"]["noisy"]:.3f}'] if signal else ["", ""])]
label = "`clean`, all joined into one file" if sys.argv[1] == "joined" else f"`{sys.argv[1]}`"
print("|", label, "|", " | ".join(map(str, cells)), "|")
PYTHON
  done
}

table an4 AN4 joined "features --preset sphinx --format sphinx" > an4.md
table libri LibriSpeech > libri.md
for system in "clean --method none" speex clean; do measure snr "$system"; done
go run -C "$root" ./internal/dev/plot docs/wer-snr.svg unprocessed "$PWD/scores/snr.clean--methodnone" \
  SpeexDSP "$PWD/scores/snr.speex" "enhance clean" "$PWD/scores/snr.clean"
for suite in an4 libri; do
  sed -i -e "/<!-- $suite -->/,/<!-- end -->/{//!d}" -e "/<!-- $suite -->/r $suite.md" "$root/docs/results.md"
done
cat an4.md libri.md
