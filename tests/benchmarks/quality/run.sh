#!/usr/bin/env bash
# Usage: tests/benchmarks/quality/run.sh [OPTION...]
#
# Installs and builds what is missing, runs `auto` and its peers on COCO's suites,
# and prints Markdown tables. --help lists the options that select a part.
source "$(dirname "$0")/../../../scripts/lib/common.sh"

here=$ROOT/tests/benchmarks/quality
# The peers need other versions than the tests do, so they live apart.
peers=$BUILD/quality/venv

build_programs
need_debian python
[[ -x $peers/bin/pip ]] || quietly python3 -m venv "$peers"
quietly "$peers/bin/pip" install -r "$here/requirements.txt" --editable "$ROOT/client/python"
PATH=$BUILD/bin:$PATH exec "$peers/bin/python" "$here/run.py" --output "$BUILD/quality" "$@"
