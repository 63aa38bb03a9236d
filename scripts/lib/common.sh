# shellcheck shell=bash
# What the scripts share: where things are, installing, and building.
# Installing and building print only to stderr, and never read stdin.

set -euo pipefail

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
BUILD=$ROOT/build
VENV=$BUILD/venv
REQUIREMENTS=$ROOT/scripts/requirements

say() { printf '==> %s\n' "$*" >&2; }

die() {
  printf '%s: %s\n' "${0##*/}" "$1" >&2
  exit "${2:-1}"
}

# Prints the comment at the top of the running script.
usage() { sed -n '2,/^[^#]/s/^# \{0,1\}//p' "$0"; }

# Runs a command, and shows its output only if it fails.
quietly() {
  local output
  output=$("$@" 2>&1 </dev/null) && return
  printf '%s\n' "$output" >&2
  return 1
}

# One job a core, as far as memory allows: a file that includes gRPC takes 1 GB.
job_count() {
  local cores by_memory
  cores=$(nproc)
  by_memory=$(awk '/^MemTotal/ { print int($2 / 1500000) + 1 }' /proc/meminfo)
  echo "${CMAKE_BUILD_PARALLEL_LEVEL:-$((cores < by_memory ? cores : by_memory))}"
}

# Prints the tracked and new files that match the patterns, each ended by NUL.
source_files() {
  local file
  git -C "$ROOT" ls-files -z --cached --others --exclude-standard -- "$@" |
    while IFS= read -r -d '' file; do
      [[ ! -f $ROOT/$file ]] || printf '%s\0' "$file"
    done
}

# listed KIND GROUP...: the lines of requirements/KIND/GROUP.txt, where it exists.
listed() {
  local group
  for group in "${@:2}"; do
    [[ ! -f $REQUIREMENTS/$1/$group.txt ]] || sed '/^#/d; /^$/d' "$REQUIREMENTS/$1/$group.txt"
  done
}

missing_debian_packages() {
  local installed package command
  # shellcheck disable=SC2016
  installed=$(dpkg-query -W -f '[${db:Status-Status} ${Package}]')
  listed debian "$@" | sort -u | while read -r package command; do
    [[ $installed == *"[installed $package]"* ]] && continue
    [[ -n $command ]] && command -v "$command" >/dev/null && continue
    echo "$package"
  done
}

# need_debian GROUP...: installs the groups' missing Debian packages.
need_debian() {
  if ! command -v apt-get >/dev/null; then
    say "There is no apt-get: see $REQUIREMENTS/debian for what has to be installed"
    return
  fi
  local missing
  mapfile -t missing < <(missing_debian_packages "$@")
  ((${#missing[@]})) || return 0

  local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq
    -o DPkg::Lock::Timeout=600 -o Acquire::Retries=3)
  if ((EUID != 0)); then
    command -v sudo >/dev/null ||
      die "sudo is missing; as root, run: apt-get install ${missing[*]}"
    apt=(sudo "${apt[@]}")
  fi
  say "Installing ${missing[*]}"
  # One broken third-party source fails the update, yet the rest may suffice.
  quietly "${apt[@]}" update || true
  quietly "${apt[@]}" install -y --no-install-recommends "${missing[@]}" ||
    die "could not install the packages above"
}

# need_python GROUP...: installs the groups' Python packages, at their pinned
# versions, and the client itself into build/venv, and puts that on PATH.
need_python() {
  need_debian python
  if ! "$VENV/bin/pip" --version &>/dev/null; then
    local python=/usr/bin/python3
    [[ -x $python ]] || python=python3
    quietly "$python" -m venv --clear "$VENV"
  fi
  export PATH=$VENV/bin:$PATH

  local group packages stamp
  for group in "$@"; do
    mapfile -t packages < <(listed python "$group")
    stamp=$(cat <(listed python "$group" versions) "$ROOT/client/python/pyproject.toml" | sha256sum)
    stamp=$VENV/installed-$group-${stamp:0:16}
    [[ ! -e $stamp ]] || continue
    say "Installing the Python packages for: $group"
    quietly pip install --constraint "$REQUIREMENTS/python/versions.txt" \
      --editable "$ROOT/client/python" "${packages[@]}"
    rm -f "$VENV/installed-$group-"*
    touch "$stamp"
  done
}

# Prints ON only where the compilers are those that the warnings were checked with.
warnings_are_errors() {
  if grep -qs '^12\.' /etc/debian_version; then echo ON; else echo OFF; fi
}

# configure FOLDER NAME=VALUE...: runs CMake unless the folder has these settings.
configure() {
  local folder=$1 setting current=true
  shift
  [[ -f $folder/build.ninja ]] || current=false
  for setting in "$@"; do
    grep -qsxF "$setting" <(sed 's/:[A-Z]*=/=/' "$folder/CMakeCache.txt" 2>/dev/null) ||
      current=false
  done
  $current && return
  mkdir -p "$folder"
  quietly flock "$folder" cmake -S "$ROOT" -B "$folder" -G Ninja \
    "-DVOLERY_WERROR=$(warnings_are_errors)" "${@/#/-D}"
}

# compile FOLDER [TARGET...]: builds what is out of date, one script at a time.
compile() {
  # The locale is part of ccache's key, and containers set none.
  (cd "$1" && LANG=C.UTF-8 flock . ninja -j "$(job_count)" "${@:2}" </dev/null) |
    sed -u '/Re-checking globbed/d; /^ninja: no work to do/d' >&2
}

build_programs() {
  need_debian build
  configure "$BUILD"
  compile "$BUILD" volery-server volery
}

configure_tests() {
  need_debian build test
  configure "$BUILD" VOLERY_BUILD_TESTS=ON
}

configure_benchmarks() {
  need_debian build benchmark
  configure "$BUILD" VOLERY_BUILD_BENCHMARKS=ON
}

# run_steps PREFIX NAME...: calls each function PREFIX_NAME, goes on after a
# failure, and ends with a summary.
run_steps() {
  local prefix=$1 name started status summary=() failed=0
  shift
  for name in "$@"; do
    declare -F "${prefix}_$name" >/dev/null || die "there is no $prefix '$name'; see --help" 2
  done
  for name in "$@"; do
    say "$prefix: $name"
    started=$SECONDS
    # Bash would ignore `set -e` inside a step that ran as a condition.
    set +e
    (set -e; "${prefix}_$name")
    status=$?
    set -e
    ((status != 130)) || exit 130
    if ((status == 0)); then status=ok; else status=FAILED failed=1; fi
    summary+=("$(printf '%-12s %-6s %4d s' "$name" "$status" $((SECONDS - started)))")
  done
  printf '%s\n' "" "${summary[@]}"
  return "$failed"
}
