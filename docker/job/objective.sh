#!/bin/sh
# Stands in for a simulator: Booth's function, which is 0 at (1, 3).
awk -v x="$1" -v y="$2" 'BEGIN { printf "%.17g\n", (x + 2*y - 7)^2 + (2*x + y - 5)^2 }'
