# What run.sh and widths.sh share. It goes into the work folder, and prepares the clean training data and the test set.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
shared=$root/../shared
an4=$shared/data/an4
work=${1:-$(mktemp -d)}
mkdir -p "$work" && cd "$work"
go build -C "$root" -o "$PWD/enhance" ./cmd/enhance
noisy=(white10 cafe10 city10 dishes10 switch10 chanbike15)

mkdir -p clean hypotheses
awk -F/ -v wav="$an4/wav" '{print $3, wav "/" $0 ".flac"}' "$an4/etc/an4_train.fileids" > clean/wav.scp
sed -E 's|<s> (.*) </s> \((.*)\)|\2 \1|' "$an4/etc/an4_train.transcription" > clean/text
[ -d test ] || "$shared/yardstick/yardstick" mix "$shared/yardstick/an4.toml" test > /dev/null
for condition in "${noisy[@]}"; do # all noisy conditions as one set
  sed -E "s|^\S*/(\S*)\.flac|$condition/\1|" "$an4/test.txt"
done > noisy.txt

# Prints the name that a system's hypotheses have, before that of their condition. TEST is the folder of audio.
name() { echo "hypotheses/${TEST:-test}-$(tr -d ' ' <<< "$*")"; } # system, flags

decode() { # condition, system, flags
  local file
  file=$(name "${@:2}").$1
  [ ! -f "$file" ] || return 0
  ./enhance recognize "$2" "${TEST:-test}/$1" --lm "$an4/etc/an4.lm" --quiet "${@:3}" > "$file.part"
  mv "$file.part" "$file"
}

decode_noisy() { # system, flags
  local condition
  for condition in "${noisy[@]}"; do
    decode "$condition" "$@"
    sed "s|^|$condition/|" "$(name "$@").$condition"
  done > "$(name "$@").noisy"
}

source "$root/scripts/scores.sh"
