# Word errors for the scripts that print tables. They need ./enhance.

wer() { ./enhance score "$1" "$2" | awk -F'[ %]' '{printf "%.1f", $2}'; } # reference, hypotheses

# Prints the difference, and the ends of its paired 95% interval. Utterances are named "condition/sentence",
# and the interval draws a sentence with all its conditions, since their errors go together.
difference() { # reference, before, after
  ./enhance score "$@" --groups <(awk '{sentence = $1; sub(/.*\//, "", sentence); print $1, sentence}' "$1") |
    awk -F'[ ()]+' 'END {printf "%+.1f %s %s\n", $2, $6, $8}'
}

change() { difference "$@" | awk '{printf "%s (%s to %s)", $1, $2, $3}' | sed 's/-/−/g'; }
