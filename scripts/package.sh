#!/usr/bin/env bash
# Usage: scripts/package.sh [deb] [python]
#
# Installs and builds what is missing, and puts both kinds of package, or the
# one named, in build/packages.
#
#   deb      volery (the server and the CLI) and libvolery-dev (the C++ libraries)
#   python   the wheel and the sdist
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
  need_python package
  rm -f "$BUILD"/packages/*.{whl,tar.gz}
  quietly python -m build --outdir "$BUILD/packages" "$ROOT/client/python"
  ls "$BUILD"/packages/*.{whl,tar.gz}
}

case ${1:-} in
  -h | --help) usage && exit ;;
  "") set -- deb python ;;
esac
run_steps package "$@"
