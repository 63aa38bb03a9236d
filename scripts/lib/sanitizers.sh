# shellcheck shell=bash
# The instrumented builds, in build/address and build/thread.

export ASAN_SYMBOLIZER_PATH=/usr/lib/llvm-16/bin/llvm-symbolizer
export UBSAN_OPTIONS=print_stacktrace=1
export TSAN_OPTIONS="halt_on_error=1 suppressions='$ROOT/tests/tsan.supp'"

# configure_sanitized address|thread
configure_sanitized() {
  need_debian build test sanitize
  local fuzzers=OFF
  [[ $1 != address ]] || fuzzers=ON
  CC=clang-16 CXX=clang++-16 configure "$BUILD/$1" \
    "VOLERY_SANITIZE=$1" VOLERY_BUILD_TESTS=ON "VOLERY_BUILD_FUZZERS=$fuzzers"
}

# build_sanitized_tests address|thread [CTEST_FILTER]: a test has its target's name.
build_sanitized_tests() {
  local tests
  mapfile -t tests < <(ctest --test-dir "$BUILD/$1" --show-only "${@:2}" |
    sed -n 's/^ *Test *#[0-9]*: //p')
  ((${#tests[@]})) || die "no test matches"
  compile "$BUILD/$1" "${tests[@]}"
}

# A count of runs, not a time, so that a loaded machine tests as much. Inputs are
# long from the start, since a brief run would never grow them. With this many
# features, the entropic schedule would take nine tenths of the time.
run_fuzzers() {
  local folder=$BUILD/address fuzzers fuzzer work
  # By their sources, so that one that the build forgets is an error.
  mapfile -t fuzzers < <(find "$ROOT/tests/fuzz" -name '*_fuzzer.cc' -printf '%f\n' |
    sed 's/\.cc$//' | sort)
  ((${#fuzzers[@]})) || die "there are no fuzzers"
  compile "$folder" "${fuzzers[@]}"
  for fuzzer in "${fuzzers[@]}"; do
    work=$folder/fuzzing/$fuzzer
    rm -rf "$work/corpus"
    mkdir -p "$work/corpus"
    quietly "$folder/bin/$fuzzer" -seed=1 -runs=500 -timeout=120 -entropic=0 \
      -len_control=0 -max_len=512 "-artifact_prefix=$work/" "$@" "$work/corpus"
    echo "$fuzzer: no findings; $(find "$work/corpus" -type f | wc -l) inputs reached new code"
  done
}

# Tests mostly wait, so the idle processors compile what later suites need. Those
# suites wait for a build that is under way, and report its errors.
build_sanitized_in_background() {
  configure_sanitized address
  configure_sanitized thread
  set -m # A process group of its own, which ends with this script.
  {
    renice -n 19 -p "$BASHPID"
    build_sanitized_tests address
    compile "$BUILD/address" volery-server volery
    build_sanitized_tests thread --label-regex threads
  } &>/dev/null </dev/null &
  set +m
  # shellcheck disable=SC2064
  trap "kill -- -$! 2>/dev/null || true" EXIT
}
