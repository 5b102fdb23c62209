#!/usr/bin/env bash
# Trains recognizers on AN4, and prints the papers' experiments as Markdown tables.
# Usage: recipes/an4/run.sh [WORK FOLDER]    Work that stands in the folder is not done again.
# Needs ../shared, and the Python modules of its yardstick.
source "$(dirname "$0")/common.sh"

# The clean training data in six parts whose microphones and noises vary. No test condition has those noises.
mkdir -p varied
cp clean/text varied
awk 'NR % 6 == 0' clean/wav.scp > varied/wav.scp
part=0
degrade() { # flags of enhance mix
  part=$((part + 1))
  awk -v part=$part 'NR % 6 == part' clean/wav.scp | sed 's/^\S* //' > part$part.txt
  ./enhance mix part$part.txt part$part --quiet "$@"
  sed -E 's|.*/(.*)\.flac|\1 &|' part$part/part$part.txt >> varied/wav.scp
}
degrade --noise "$shared/data/noise/tap.flac" --snr 12
degrade --noise "$shared/data/noise/wind.flac" --snr 5
degrade --channel distant --noise "$shared/data/noise/tap.flac" --noise "$shared/data/noise/wind.flac" --snr 15
degrade --channel telephone --noise "$shared/data/noise/wind.flac" --snr 15
degrade --channel distant --noise "$shared/data/noise/wind.flac" --snr 8
./enhance clean varied cleaned --for gmm --format wav --quiet
./enhance clean test test-cleaned --for gmm --quiet

train() { # data, system, flags
  ./enhance ivn "$1" "$1-$2" --lexicon "$an4/etc/an4.dic" --quiet "${@:3}"
}

declare -A names
row() { # label, the label of the row to compare with, system, flags
  local stem condition
  stem=$(name "${@:3}")
  names[$1]=$stem
  printf '| %s |' "$1"
  for condition in clean channel "${noisy[@]}"; do
    decode "$condition" "${@:3}"
    printf ' %s |' "$(wer "$an4/test.txt" "$stem.$condition")"
  done
  decode_noisy "${@:3}"
  printf ' %s |' "$(wer noisy.txt "$stem.noisy")"
  [ -z "$2" ] || printf ' %s on %s' "$(change noisy.txt "${names[$2]}.noisy" "$stem.noisy")" "$2"
  echo ' |'
}

header() {
  printf '\n| %s | clean | channel |' "$1"
  printf ' %s |' "${noisy[@]}" "noisy mean" "its change"
  printf '\n|---|---|---|---|---|---|---|---|---|---|---|\n'
}

train clean ml --iterations 0 --method none
header "clean training"
row baseline "" clean-ml
row vts0 baseline clean-ml --method vts0
row vts1 vts0 clean-ml --method vts1
row vts baseline clean-ml --method vts
row "vts, exponent 1" vts clean-ml --method vts --exponent 1
row mmd vts clean-ml --method mmd
row gvts vts clean-ml --method gvts
row "gvts, no channel" gvts clean-ml --method gvts --no-channel
row "auto, no refiner" mmd clean-ml --method auto
row "auto, no refiner, exponent 1" "auto, no refiner" clean-ml --method auto --exponent 1
TEST=test-cleaned row "the refiner" mmd clean-ml
row guided "the refiner" clean-ml --method guided
printf '\nOn clean speech, exponent 1 changes vts by %s.\n' \
  "$(change "$an4/test.txt" "${names[vts]}.clean" "${names[vts, exponent 1]}.clean")"

header "adaptation of that baseline"
row fvts baseline clean-ml --adapt fvts
for adaptation in vts-static vts-mean svts simp mix; do
  row $adaptation fvts clean-ml --adapt $adaptation
done
row auto simp clean-ml --adapt auto

train varied ml --iterations 0 --method none
train cleaned ml --iterations 0 --method none
header "varied training"
row "as it is" "" varied-ml
TEST=test-cleaned row "test cleaned" "as it is" varied-ml
row "test guided" "test cleaned" varied-ml --method guided
row "training cleaned" "as it is" cleaned-ml
TEST=test-cleaned row "both cleaned" "test cleaned" cleaned-ml
row VTS "as it is" varied-ml --method vts
train varied ivn-mmd --method mmd
row IVN-MMD VTS varied-ivn-mmd
train varied ivn-guided --method guided
row IVN-guided "both cleaned" varied-ivn-guided
row "the clean originals, mmd" VTS clean-ml --method mmd
train varied paper --method mmd --paper-form
row "IVN-MMD, paper's form" VTS varied-paper
train varied 256 --method mmd --components 256
row "IVN-MMD, 256 components" VTS varied-256
