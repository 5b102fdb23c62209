# Word errors for the scripts that print tables. They need ./enhance.

wer() { ./enhance score "$1" "$2" | awk -F'[ %]' '{printf "%.1f", $2}'; } # reference, hypotheses

# Prints the difference, and the ends of its paired 95% interval.
difference() { ./enhance score "$@" | awk -F'[ ()]+' 'END {printf "%+.1f %s %s\n", $2, $6, $8}'; } # reference, before, after

change() { difference "$@" | awk '{printf "%s (%s to %s)", $1, $2, $3}' | sed 's/-/−/g'; }
