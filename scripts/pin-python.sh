#!/usr/bin/env bash
# Usage: scripts/pin-python.sh [--upgrade]
#
# Pins every Python package that the scripts install, with its dependencies, in
# scripts/requirements/python/versions.txt. Existing pins stay unless --upgrade.
source "$(dirname "$0")/lib/common.sh"

case ${1:-} in
  "") options=(--constraint versions.txt) ;;
  --upgrade) options=() ;;
  -h | --help) usage && exit ;;
  *) die "unexpected argument '$1'; see --help" 2 ;;
esac
cd "$REQUIREMENTS/python"
for list in *.txt; do
  [[ $list == versions.txt ]] || options+=(--requirement "$list")
done

need_python package
report=$(pip install --quiet --dry-run --ignore-installed --report - \
  "${options[@]}" "$ROOT/client/python")
python -c '
import json, sys
packages = [item["metadata"] for item in json.load(sys.stdin)["install"]]
print("# Written by scripts/pin-python.sh.")
for name, version in sorted((p["name"].lower(), p["version"]) for p in packages):
    if name != "volery":
        print(f"{name}=={version}")
' <<<"$report" >versions.txt
