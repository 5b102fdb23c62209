#!/usr/bin/env bash
# Prints llvm-mca's estimate of the cycles for one turn of each inner loop of the NEON kernels. It
# models a core's pipelines with all data in the first cache, and times nothing. Needs llvm.
set -euo pipefail
kernels=$(dirname "$0")/../internal/ground/vec/kernels_arm64.s
cores=(neoverse-n1 apple-m1)
echo "| kernel | multiply-adds of four | $(printf '%s | ' "${cores[@]}")"
echo "|---|---|---|---|"
for kernel in tile6x16 tile4x16 tile1x64 addOuter butterflies untangle exp log addScaled dot; do
  loop=$(sed -n "/^TEXT ·${kernel}NEON/,/RET/p" "$kernels" | sed -n '/^loop\(16\)\?:/,/^\tB[A-Z]* loop/s|.*// ||p')
  printf '| %s | %s |' "$kernel" "$(grep -c '^fml' <<< "$loop")"
  for core in "${cores[@]}"; do
    llvm-mca -mtriple=aarch64 -mcpu="$core" -iterations=100 <<< "$loop" | awk '/^Total Cycles/ {printf " %.1f |", $3 / 100}'
  done
  echo
done
