#!/usr/bin/env bash
# Trains on Slurm: for each step, an array of N shards gathers statistics, and this script merges them.
# Usage: examples/slurm/train.sh N train IN MODEL [FLAGS]    (or ivn DATA SYSTEM)
# Run it again to finish a run that was stopped.
set -euo pipefail
status=0 state=more
while [ "$state" = more ]; do
  # A shard that skipped a bad utterance exits with 1 but leaves its statistics. The merge refuses
  # to go on if any shard left none.
  "$(dirname "$0")/array.sh" "$@" || status=1
  state=$(enhance "${@:2}" --merge "$1")
done
exit $status
