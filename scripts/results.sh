#!/usr/bin/env bash
# Measures every method on the suites of the yardstick, prints our rows for docs/results.md,
# and draws docs/wer-snr.svg. It takes about two hours on two cores.
# Usage: scripts/results.sh [WORK FOLDER]    What stands in the folder is not measured again.
# RNNoise's rows need what scripts/rnnoise.sh needs, and are left out without it.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
y=$root/../shared/yardstick
work=${1:-$(mktemp -d)}
mkdir -p "$work/heard" && cd "$work"
go build -C "$root" -o "$PWD/enhance" ./cmd/enhance
source "$root/scripts/scores.sh"

cp "$y"/{an4,libri,wide,phone,recorded}.toml .
sed '/^\[conditions\]/q' an4.toml > snr.toml
snrs=(0 5 10 15 20 25)
for snr in "${snrs[@]}"; do echo "snr$snr = { noise = [\"city\", \"dishes\"], snr = $snr }" >> snr.toml; done
for suite in an4 libri; do # PocketSphinx's own suites have no room
  { sed '/^\[conditions\]/q' $suite.toml; grep '^room20' wide.toml; } > $suite-room.toml
done
sed -i "s|\"\.\./|\"$y/../|" ./*.toml
declare -A judges=([an4]=wer [libri]=wer [snr]=wer [an4-room]=wer [libri-room]=wer [wide]=neural [phone]=neural [recorded]=neural)

peers=(SpeexDSP)
if command -v rnnoise_demo > /dev/null; then peers+=(RNNoise); fi

# A system is "unprocessed", a peer, "8 kHz" and flags, or a subcommand and flags.
process() { # suite, system; into the folder out
  [ -d "$1" ] || "$y/yardstick" mix "$1.toml" "$1" > /dev/null
  rm -rf out narrow
  case $2 in
    unprocessed) cp -r "$1" out ;;
    SpeexDSP) "$y/speex" "$1" out ;;
    RNNoise) find "$1" -name '*.wav' -printf '%P\0' | xargs -0 -I {} "$root/scripts/rnnoise.sh" "$1/{}" "out/{}" ;;
    "8 kHz"*)
      ./enhance clean "$1" narrow --rate 8000 --method none --quiet
      xargs ./enhance clean narrow out --rate 16000 --quiet <<< "${2#8 kHz}"
      ;;
    *) xargs ./enhance "${2%% *}" "$1" out --quiet <<< "${2#"${2%% *}"}" ;;
  esac
}

heard() { echo "heard/$1.${2// /}"; } # suite, system

hear() { # suite, system
  [ -f "$1.words" ] || "$root/scripts/transcribe.py" reference "$1.toml" > "$1.words"
  [ ! -f "$(heard "$@")" ] || return 0
  process "$@"
  "$root/scripts/transcribe.py" "${judges[$1]}" "$1.toml" out > part
  mv part "$(heard "$@")"
}

conditions() { sed -n "/^\[conditions\]/,\$ s/^\(\w*\) = {.*${2:-}.*/\1/p" "$1.toml"; } # suite, a word in their definitions

# Runs wer or change on some conditions, whose names are parted by |.
on() { # conditions, function, suite, systems
  local system files=()
  grep -E "^($1)/" "$3.words" > reference.part
  for system in "${@:4}"; do
    files+=("${#files[@]}.part")
    grep -E "^($1)/" "$(heard "$3" "$system")" > "${files[-1]}"
  done
  "$2" reference.part "${files[@]}"
}

noisy() { { conditions "$1" noise | grep . || conditions "$1"; } | paste -sd '|'; } # suite

header() { # title, columns
  printf '\n| %s ' "$1"
  printf '| %s ' "${@:2}"
  printf '|\n|%s\n' "$(printf -- '---|%.0s' "$@")"
}

table() { # suite, then for each row "system" or "system / the system to compare it with"
  local row system condition
  # shellcheck disable=SC2046
  header "$1" $(conditions "$1") "noisy mean" "its change"
  for row in "${@:2}"; do
    system=${row% / *}
    hear "$1" "$system"
    printf '| `%s` |' "$system"
    for condition in $(conditions "$1") "$(noisy "$1")"; do printf ' %s |' "$(on "$condition" wer "$1" "$system")"; done
    [ "$row" = "$system" ] || printf ' %s on `%s`' "$(on "$(noisy "$1")" change "$1" "${row#* / }" "$system")" "${row#* / }"
    echo ' |'
  done
}

rated() { heard "$1-${2// /}" "$3"; } # mode of sound.py, conditions of the wide suite, system

sound() { # title, mode of sound.py, conditions of the wide suite, then rows as for table
  local row system scores baseline files cells
  header "$1" SI-SDR STOI SIG OVRL "changes on"
  for row in "${@:4}"; do
    system=${row% / *}
    scores=$(rated "$2" "$3" "$system")
    [ -f "$scores" ] || {
      process wide "$system"
      xargs "$root/scripts/sound.py" "$2" wide.toml out <<< "$3" > part
      mv part "$scores"
    }
    files=("$scores")
    baseline=
    [ "$row" = "$system" ] || {
      baseline=${row#* / }
      files+=("$(rated "$2" "$3" "$baseline")")
    }
    cells=$("$root/scripts/sound.py" cells "${files[@]}")
    echo "| \`$system\` | $cells | $baseline |"
  done
}

gmm="clean --for gmm"
listening="clean --for listening"
table wide unprocessed "${peers[@]/%/ / unprocessed}" "clean / unprocessed" {"$gmm","$listening"}" / clean" \
  "clean "{--fast,--stream,"--dereverb off","--method guided --for neural"}" / clean"
table phone unprocessed "clean / unprocessed" {"clean --stream","clean --fast","clean --fill off","8 kHz"}" / clean"
table recorded unprocessed "clean / unprocessed"
for suite in an4 libri; do
  table $suite unprocessed {clean,"$gmm","$listening"}" / unprocessed" "$gmm "{--fast,--stream}" / $gmm" \
    "clean --method guided / $gmm" \
    "clean --method vts0 / unprocessed" "clean --method vts1 / clean --method vts0" "clean --method vts / clean --method vts1" \
    "clean --method "{mmd,gvts}" / clean --method vts"
  table $suite-room unprocessed "$gmm / unprocessed" "$gmm --dereverb off / $gmm"
done

header "clean speech, on unprocessed" wide an4 libri
for system in clean "$gmm" "$listening"; do
  printf '| `%s` |' "$system"
  for suite in wide an4 libri; do printf ' %s |' "$(on clean change $suite unprocessed "$system")"; done
  echo
done

sound "sound at 5 dB" score "cafe5 city5 dishes5 white5" unprocessed "${peers[@]/%/ / unprocessed}" "$listening / unprocessed" \
  {clean,"$gmm"}" / $listening" "$listening "{--stream,--fast,"--method guided"}" / $listening"
sound "sound in a room" score-all room20 "$listening" "$listening --dereverb off / $listening"

for system in unprocessed SpeexDSP "$gmm"; do
  hear snr "$system"
  for snr in "${snrs[@]}"; do echo "$system,$snr,$(on "snr$snr" wer snr "$system")"; done
done > points.csv
go run -C "$root" ./internal/dev/plot docs/wer-snr.svg "SNR, dB" "word error rate, %" < points.csv
