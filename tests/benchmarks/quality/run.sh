#!/usr/bin/env bash
# Usage: tests/benchmarks/quality/run.sh [parts | noisy | cec] [OPTION...]
#
# Installs and builds what is missing, runs `auto` and its peers on COCO's suites,
# or the comparison that is named, and prints Markdown tables. --help lists the
# options that select a part.
source "$(dirname "$0")/../../../scripts/lib/common.sh"
source "$ROOT/scripts/lib/peers.sh"

case ${1:-} in
  parts | noisy | cec) run_with_peers quality "$1.py" "${@:2}" ;;
  *) run_with_peers quality run.py --output "$BUILD/quality" "$@" ;;
esac
