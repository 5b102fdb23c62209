#!/usr/bin/env bash
# Prints what PocketSphinx hears in a folder of noisy audio, given enhanced features of its model's own front end.
# Usage: examples/pocketsphinx.sh FOLDER    Needs Debian's pocketsphinx and pocketsphinx-en-us.
set -euo pipefail
model=/usr/share/pocketsphinx/model/en-us
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
enhance features "$1" "$work" --config $model/en-us/feat.params --format sphinx
(cd "$work" && find . -name '*.mfc' | sed 's|^\./||; s|\.mfc$||' | sort > list)
pocketsphinx_batch -hmm $model/en-us -lm $model/en-us.lm.bin -dict $model/cmudict-en-us.dict \
  -cepdir "$work" -ctl "$work/list" -hyp "$work/heard" -logfn "$work/log"
cat "$work/heard"
