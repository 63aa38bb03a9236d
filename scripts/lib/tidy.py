"""Runs clang-tidy on the sources of a build, and remembers those that passed.

A source is checked again when it, a header that it includes, its compiler flags,
the configuration or clang-tidy changes. The record is shared between checkouts.
"""

import argparse
import functools
import hashlib
import json
import os
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PASSED = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "volery" / "tidy"
# The flags are GCC's, and compiler warnings are the compiler's business.
TIDY = ["clang-tidy", "--quiet", "--extra-arg=-w"]


def output_of(*command: str | Path) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


@functools.cache
def digest(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()


@functools.cache
def setup() -> str:
    return output_of(*TIDY, "--version") + digest(ROOT / ".clang-tidy") + digest(Path(__file__))


def fingerprint(build: Path, entry: dict[str, str], target: str) -> str:
    """Covers all that clang-tidy would read; Ninja knows the includes from compiling."""
    _, *includes = output_of("ninja", "-C", build, "-t", "deps", target).splitlines()
    files = sorted({build / line.strip() for line in includes if line} | {Path(entry["file"])})
    parts = [setup(), entry["command"].replace(str(ROOT), ""), *sorted(map(digest, files))]
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()


def object_file(entry: dict[str, str]) -> str:
    words = shlex.split(entry["command"])
    return words[words.index("-o") + 1]


def passes(build: Path, source: str, record: Path) -> bool:
    run = subprocess.run([*TIDY, "-p", build, source], capture_output=True, text=True)
    if run.returncode == 0:
        record.touch()
    else:
        print(run.stdout + run.stderr, flush=True)
    return run.returncode == 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path)
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    build = arguments.build.resolve()

    entries = json.loads((build / "compile_commands.json").read_text())
    ours = {object_file(e): e for e in entries if not Path(e["file"]).is_relative_to(build)}
    subprocess.run(["ninja", "-C", build, "--quiet", f"-j{arguments.jobs}", *ours], check=True)

    PASSED.mkdir(parents=True, exist_ok=True)
    records = {e["file"]: PASSED / fingerprint(build, e, target) for target, e in ours.items()}
    changed = [source for source, record in records.items() if not record.exists()]
    print(f"clang-tidy: {len(changed)} of {len(records)} sources to check", flush=True)
    with ThreadPoolExecutor(arguments.jobs) as pool:
        results = list(pool.map(lambda source: passes(build, source, records[source]), changed))
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
