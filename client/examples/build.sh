#!/usr/bin/env bash
# Usage: client/examples/build.sh [--lint] [go|typescript|java|python]...
#
# Installs what is missing, and builds the examples (by default all) as programs
# in build/examples/bin. --lint also runs each language's linter and type
# checker. CMake builds the two C++ examples along with the tests.
# shellcheck source=scripts/lib/common.sh
source "$(dirname "$0")/../../scripts/lib/common.sh"

OUT=${VOLERY_BUILD_DIR:-$BUILD}/examples

# launcher NAME COMMAND...: makes a program that runs the command.
launcher() {
  printf '#!/usr/bin/env bash\nexec %s"$@"\n' "$(printf '%q ' "${@:2}")" >"$OUT/bin/$1"
  chmod +x "$OUT/bin/$1"
}

maven() { quietly mvn --batch-mode --no-transfer-progress "$@"; }

build_go() {
  quietly go generate
  quietly go build -buildvcs=false -o "$OUT/bin/go"
}

lint_go() {
  gofmt -d ./*.go | (! grep '^')
  go vet .
}

build_typescript() {
  quietly npm ci --ignore-scripts --no-audit --no-fund
  quietly npm run build
  launcher typescript node "$PWD/dist/main.js"
}

lint_typescript() { quietly npm run lint; }

build_java() {
  maven compile
  launcher java java -cp "$PWD/target/classes:$PWD/target/dependency/*" example.Main
}

lint_java() { maven checkstyle:check; }

build_python() {
  quietly python3 -m venv .venv
  quietly .venv/bin/pip install -r requirements.txt
  PATH=$PWD/.venv/bin:$PATH quietly sh generate.sh
  launcher python env "PYTHONPATH=$PWD/gen" "$PWD/.venv/bin/python" "$PWD/main.py"
  launcher python-worker env "PYTHONPATH=$PWD/gen" "$PWD/.venv/bin/python" "$PWD/worker.py"
}

lint_python() {
  quietly .venv/bin/pip install -r requirements-lint.txt
  (cd "$ROOT" && quietly "$OLDPWD/.venv/bin/ruff" check client/examples/python)
  MYPYPATH=gen quietly .venv/bin/mypy --strict --follow-imports=silent ./*.py
}

# Builds in a copy of the folder, unless nothing that it depends on has changed.
build() {
  local folder=$OUT/client/examples/$1 inputs
  inputs=$(cd "$ROOT" && find "client/examples/$1" client/examples/build.sh proto/volery \
    -type f -exec sha256sum {} + | sort | sha256sum)
  if [[ ! -x $OUT/bin/$1 || $(cat "$folder/.inputs" 2>/dev/null) != "$inputs" ]]; then
    say "Building the example in $1"
    rm -rf "$folder"
    cp -r "$ROOT/client/examples/$1" "$folder"
    (cd "$folder" && "build_$1")
    echo "$inputs" >"$folder/.inputs"
  fi
}

lint=false
languages=()
for argument in "$@"; do
  case $argument in
    -h | --help) usage && exit ;;
    --lint) lint=true ;;
    go | typescript | java | python) languages+=("$argument") ;;
    *) die "unknown argument: $argument" 2 ;;
  esac
done
((${#languages[@]})) || languages=(go typescript java python)

need_debian python examples
mkdir -p "$OUT/bin" "$OUT/client/examples"
OUT=$(cd "$OUT" && pwd)
exec 9>"$OUT/.lock" && flock 9
rm -rf "$OUT/proto" && mkdir "$OUT/proto"
cp -r "$ROOT/proto/volery" "$OUT/proto"
for language in "${languages[@]}"; do
  build "$language"
  if $lint; then
    say "Linting the example in $language"
    (cd "$OUT/client/examples/$language" && "lint_$language")
  fi
done
