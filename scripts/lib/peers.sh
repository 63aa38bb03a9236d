# shellcheck shell=bash
# For the benchmarks of quality. Their peers need other versions than the tests do,
# or are very large, so each has an environment of its own.

# run_with_peers NAME SCRIPT [ARGS]: runs a script of tests/benchmarks/NAME.
run_with_peers() {
  local here=$ROOT/tests/benchmarks/$1 peers=$BUILD/$1/venv
  configure_tests
  compile "$BUILD" volery-server volery native_solver
  need_debian python
  [[ -x $peers/bin/pip ]] || quietly python3 -m venv "$peers"
  quietly "$peers/bin/pip" install -r "$here/requirements.txt" --editable "$ROOT/client/python"
  PATH=$BUILD/bin:$PATH exec "$peers/bin/python" "$here/$2" "${@:3}"
}
