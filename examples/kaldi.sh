#!/usr/bin/env bash
# Makes a Kaldi data directory with enhanced high-resolution MFCCs, in place of steps/make_mfcc.sh.
# Kaldi's steps/compute_cmvn_stats.sh and training scripts take OUT from there.
# Usage: examples/kaldi.sh DATA OUT
set -euo pipefail
enhance features "$1" "$2" --preset kaldi-hires --format ark
wc -l "$2"/{feats.scp,utt2num_frames,utt2spk,spk2utt}
