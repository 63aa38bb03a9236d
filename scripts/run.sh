#!/usr/bin/env bash
# Usage: scripts/run.sh [ARGS]
#
# Installs and builds what is missing, and runs `volery run ARGS`, or a short
# example if there are none.
source "$(dirname "$0")/lib/common.sh"

build_programs
if (($# == 0)); then
  set -- --function rastrigin --nvars 2 --seed 1 --display iter
  say "volery run $*"
fi
exec "$BUILD/bin/volery" run "$@"
