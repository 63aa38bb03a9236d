#!/usr/bin/env bash
# Usage: scripts/test.sh [--all | SUITE...] [-- ARGS]
#
# Installs and builds what is missing, and runs the suites cpp and python, or
# those named. ARGS go to ctest, pytest or the fuzzers:
#   scripts/test.sh python -- -k resume
#
#   cpp        the C++ tests
#   python     the Python, end-to-end and documentation tests
#   lint       scripts/lint.sh
#   heavy      other languages, PostgreSQL, the browser, Dask and the packages
#   benchmark  the server's speed benchmarks, shrunk, to show that they work
#   asan       the C++ tests under AddressSanitizer and UBSan
#   asan_e2e   the end-to-end tests against programs that are built with them
#   fuzz       a brief, seeded run of each libFuzzer target
#   tsan       the C++ tests labelled `threads` under ThreadSanitizer
source "$(dirname "$0")/lib/common.sh"
source "$ROOT/scripts/lib/sanitizers.sh"

# run_ctest FOLDER [ARGS]
run_ctest() {
  ctest --test-dir "$1" --output-on-failure --no-tests=error --parallel "$(job_count)" \
    "${@:2}" "${arguments[@]}"
}

build_tests() {
  configure_tests
  compile "$BUILD"
}

suite_cpp() {
  build_tests
  run_ctest "$BUILD"
}

suite_python() {
  build_tests
  need_python test
  pytest -q -m "not heavy" "${arguments[@]}"
}

suite_lint() { scripts/lint.sh; }

suite_heavy() {
  need_debian heavy package
  build_tests
  need_python test heavy
  pytest -q -m heavy --durations=5 "${arguments[@]}"
}

suite_benchmark() {
  scripts/benchmark.sh --quick stream sessions size iterations stored resume neighbor
}

suite_asan() {
  configure_sanitized address
  build_sanitized_tests address
  compile "$BUILD/address" volery-server
  run_ctest "$BUILD/address"
}

suite_asan_e2e() {
  configure_sanitized address
  compile "$BUILD/address" volery-server volery
  need_python test
  VOLERY_BUILD_DIR=$BUILD/address pytest -q -m "not heavy" tests/e2e "${arguments[@]}"
}

suite_fuzz() {
  configure_sanitized address
  run_fuzzers "${arguments[@]}"
}

suite_tsan() {
  configure_sanitized thread
  build_sanitized_tests thread --label-regex threads
  run_ctest "$BUILD/thread" --label-regex threads
}

suites=() all=false
while (($#)) && [[ $1 != -- ]]; do
  case $1 in
    -h | --help) usage && exit ;;
    --all) suites+=(cpp python heavy lint benchmark asan asan_e2e fuzz tsan) all=true ;;
    *) suites+=("$1") ;;
  esac
  shift
done
arguments=("${@:2}")
((${#suites[@]})) || suites=(cpp python)

cd "$ROOT"
! $all || build_sanitized_in_background
run_steps suite "${suites[@]}"
