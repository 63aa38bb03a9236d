#!/usr/bin/env bash
# Usage: scripts/package.sh [deb] [python]
#
# Installs and builds what is missing, and puts both kinds of package, or the
# one named, in build/packages.
#
#   deb      volery (the server and the CLI) and libvolery-dev (the C++ libraries)
#   python   the manylinux wheel, which holds the programs and all that they need,
#            and the pure-Python wheel and sdist
source "$(dirname "$0")/lib/common.sh"

package_deb() {
  need_debian build package
  build_programs
  compile "$BUILD" volery_core volery_client
  rm -f "$BUILD"/packages/*.deb
  quietly cpack --config "$BUILD/CPackConfig.cmake" -B "$BUILD/packages"
  rm -r "$BUILD/packages/_CPack_Packages"
  ls "$BUILD"/packages/*.deb
}

package_python() {
  need_debian build
  need_python package
  rm -f "$BUILD"/packages/*.{whl,tar.gz}
  quietly python -m build --outdir "$BUILD/packages" "$ROOT/client/python"

  say "Building the wheel"
  local unrepaired=$ROOT/build-wheel/dist
  rm -rf "$unrepaired"
  # With the compiler, flags and locale of build/, ccache serves one from the other.
  CC=${CC:-cc} CXX=${CXX:-c++} LANG=C.UTF-8 CMAKE_BUILD_PARALLEL_LEVEL=$(job_count) \
    quietly python -m build --wheel --no-isolation --outdir "$unrepaired" \
    "-Ccmake.define.VOLERY_WERROR=$(warnings_are_errors)" "$ROOT"
  quietly auditwheel repair --wheel-dir "$BUILD/packages" "$unrepaired"/*.whl
  ls "$BUILD"/packages/*.{whl,tar.gz}
}

case ${1:-} in
  -h | --help) usage && exit ;;
  "") set -- deb python ;;
esac
run_steps package "$@"
