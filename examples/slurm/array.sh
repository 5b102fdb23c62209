#!/usr/bin/env bash
# Runs an enhance command as a Slurm job array of N shards, and waits for it.
# Usage: examples/slurm/array.sh N clean IN OUT [FLAGS]    (or features, or mix)
# IN and OUT must be on a shared file system. sbatch takes its options from SBATCH_* variables.
set -euo pipefail
if [ "${1:-}" = --task ]; then
  exec "${@:3}" --shard "$SLURM_ARRAY_TASK_ID/$2"
fi
sbatch --quiet --wait --job-name enhance --array "1-$1" --output "${ENHANCE_LOGS:-.}/enhance-%A-%a.log" \
  "$0" --task "$1" "$(command -v enhance)" "${@:2}"
