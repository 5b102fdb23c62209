#!/usr/bin/env bash
# Cleans a corpus, and writes a page about the run. Run it again to finish a run that was stopped.
# Usage: examples/clean-corpus.sh IN OUT
set -uo pipefail
enhance clean "$1" "$2"
status=$? # 1 if some files failed: the page lists them
enhance report "$2" "$2/report.html" --overwrite || exit
exit $status
