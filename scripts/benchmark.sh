#!/usr/bin/env bash
# Usage: scripts/benchmark.sh [ROW...] [--quick] [--json]
#
# Installs and builds what is missing, measures Volery's speed beside its peers,
# and prints a Markdown table. --list names the rows.
source "$(dirname "$0")/lib/common.sh"

case ${1:-} in -h | --help) usage && exit ;; esac

need_python benchmark
configure_benchmarks
compile "$BUILD" volery-server benchmarks
PATH=$BUILD/bin:$PATH PYTHONPATH=$ROOT/tests exec python "$ROOT/tests/benchmarks/speed/run.py" "$@"
