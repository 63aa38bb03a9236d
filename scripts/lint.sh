#!/usr/bin/env bash
# Usage: scripts/lint.sh [CHECK...]
#
# Installs what is missing and runs every check, or those named.
#
#   format     clang-format
#   python     ruff, and mypy --strict on everything but tests
#   shell      shellcheck
#   proto      buf lint, and buf breaking against the released protocol
#   dashboard  the dashboard's linter
#   examples   the linter of each example's language
#   tidy       clang-tidy, on what changed since it last passed
source "$(dirname "$0")/lib/common.sh"

check_format() {
  source_files '*.cc' '*.h' | xargs -0 clang-format-14 --dry-run --Werror
}

check_python() {
  ruff check --quiet
  ruff format --check --quiet
  mypy
}

check_shell() {
  source_files '*.sh' .ci/run | xargs -0 shellcheck --external-sources --source-path=SCRIPTDIR
}

check_proto() {
  buf lint proto
  buf breaking proto --against proto/released.binpb
}

check_dashboard() {
  need_debian examples
  server/http/lint.sh
}

check_examples() {
  client/examples/lint.sh
}

check_tidy() {
  configure_tests
  configure_benchmarks
  python scripts/lib/tidy.py "$BUILD" --jobs "$(job_count)"
}

case ${1:-} in
  -h | --help) usage && exit ;;
  "") set -- format python shell proto dashboard examples tidy ;;
esac

cd "$ROOT"
need_debian lint
# mypy reads the types of the client's optional dependencies too.
need_python lint test heavy
run_steps check "$@"
