#!/usr/bin/env bash
# Usage: tests/benchmarks/objectives/run.sh [--yahpo CLONE] [OPTION...]
#
# Installs and builds what is missing, runs Volery and its peers on problems with
# several objectives or optima, and prints Markdown tables. --help lists the options
# that select a part.
source "$(dirname "$0")/../../../scripts/lib/common.sh"
source "$ROOT/scripts/lib/peers.sh"

run_with_peers objectives run.py --output "$BUILD/objectives" "$@"
