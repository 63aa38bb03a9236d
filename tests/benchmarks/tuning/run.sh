#!/usr/bin/env bash
# Usage: tests/benchmarks/tuning/run.sh [--yahpo CLONE] [OPTION...]
#        tests/benchmarks/tuning/run.sh busy
#
# Installs and builds what is missing, runs `auto`, random search and Optuna on
# tuning jobs, and prints a Markdown table. --help lists the options that select a
# part. `busy` measures how much of their time uneven workers spend evaluating.
source "$(dirname "$0")/../../../scripts/lib/common.sh"
source "$ROOT/scripts/lib/peers.sh"

case ${1:-} in
  busy) run_with_peers tuning busy.py ;;
  *) run_with_peers tuning run.py --output "$BUILD/tuning" "$@" ;;
esac
