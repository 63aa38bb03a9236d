"""Writes the copyright notices and licenses of the Debian packages that programs are made of.

Those are the shared libraries that they load, which a wheel takes along, and the libraries that
are compiled into them.
"""

import argparse
import re
import subprocess
from pathlib import Path

BUILD_PACKAGES = Path(__file__).resolve().parents[1] / "requirements/debian/build.txt"
LICENSES = Path("/usr/share/common-licenses")
# A wheel leaves these to the system.
SYSTEM = {"libc6", "libgcc-s1", "libstdc++6"}
PREFACE = """\
Volery's programs and library contain or come with the software below, as Debian builds it.
`apt-get source NAME=VERSION`, or https://snapshot.debian.org, gives the source of each package.
The shared libraries are separate files in volery.libs, which you may replace.
"""


def output_of(*command: str | Path) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def loaded_packages(programs: list[Path]) -> set[str]:
    libraries = re.findall(r"=> (/\S+)", output_of("ldd", *programs))
    paths = {str(Path(library).resolve()) for library in libraries}
    # dpkg knows a file under only one of /lib and /usr/lib, and fails for the other.
    search = ["dpkg-query", "--search", *paths, *(path.removeprefix("/usr") for path in paths)]
    owners = subprocess.run(search, capture_output=True, text=True).stdout
    return set(re.findall(r"^(?!diversion )([^:\s]+)", owners, re.MULTILINE)) - SYSTEM


def compiled_packages() -> set[str]:
    names = re.findall(r"^(?:\S+-dev|libjs-\S+)$", BUILD_PACKAGES.read_text(), re.MULTILINE)
    return {name for name in names if Path("/usr/share/doc", name).exists()}


def section(title: str, text: str) -> str:
    return f"\n{'=' * 80}\n{title}\n{'=' * 80}\n\n{text}"


def notices(packages: set[str]) -> str:
    layout = "--showformat=${source:Package}=${source:Version} ${Package}\n"
    listing = output_of("dpkg-query", "--show", layout, *packages)
    sources = dict(line.split() for line in listing.splitlines())
    text = "".join(
        section(source, Path("/usr/share/doc", package, "copyright").read_text(errors="replace"))
        for source, package in sorted(sources.items())
    )
    cited = [file for file in sorted(LICENSES.iterdir()) if str(file) in text]
    return PREFACE + text + "".join(section(str(file), file.read_text()) for file in cited)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path)
    parser.add_argument("programs", type=Path, nargs="+")
    arguments = parser.parse_args()
    arguments.output.parent.mkdir(parents=True, exist_ok=True)
    text = notices(loaded_packages(arguments.programs) | compiled_packages())
    arguments.output.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
