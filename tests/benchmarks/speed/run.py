"""Measures Volery's speed beside its peers. Run it with scripts/benchmark.sh."""

import argparse
import ast
import dataclasses
import json
import resource
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import server_rows
import store_rows
from harness import Effort, Row, hardware
from support.server import BIN

HERE = Path(__file__).parent


def printed_rows(*command: str | Path) -> Iterator[Row]:
    """The rows of a program that prints one JSON object for each."""
    for line in subprocess.check_output(command, text=True).splitlines():
        row = json.loads(line)
        against, note = row.get("peer", ""), row.get("note", "")
        yield Row(row["measure"], row["ours_us"], against, row["peer_us"], note=note)


def core(_: Effort) -> Iterator[Row]:
    """The solver on one thread, against pagmo."""
    return printed_rows(BIN / "core_benchmark")


def store(_: Effort) -> Iterator[Row]:
    """A commit to the SQLite store by itself, against a plain insert."""
    return printed_rows(BIN / "store_benchmark")


def python_group(script: Path) -> Callable[[Effort], Iterator[Row]]:
    """Each script has a process of its own, and gives its group a name and a description."""

    def group(_: Effort) -> Iterator[Row]:
        return printed_rows(sys.executable, script)

    group.__name__ = script.stem.removeprefix("python_")
    group.__doc__ = ast.get_docstring(ast.parse(script.read_text()))
    return group


GROUPS: dict[str, Callable[[Effort], Iterator[Row]]] = {
    group.__name__: group
    for group in (
        core,
        server_rows.stream,
        store,
        store_rows.stores,
        *map(python_group, sorted(HERE.glob("python_*.py"))),
        server_rows.sessions,
        server_rows.size,
        server_rows.iterations,
        server_rows.stored,
        server_rows.resume,
        server_rows.neighbor,
    )
}


def amount(value: float, unit: str) -> str:
    if unit == "us" and value >= 10_000:
        value, unit = value / 1000, "ms"
    return f"{value:,.0f} {unit}" if value >= 100 else f"{value:.3g} {unit}"


def markdown(row: Row) -> str:
    ratio = row.ours / row.peer
    comparison = f"{ratio:.2f}" if ratio > 0.5 else f"1/{amount(1 / ratio, '').strip()}"
    ours, peer = amount(row.ours, row.unit), amount(row.peer, row.unit)
    return f"| {row.measure} | {ours} | {row.against} | {peer} | {comparison} | {row.note} |"


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/benchmark.sh", description=__doc__)
    parser.add_argument("rows", nargs="*", help="the groups of rows to measure; all by default")
    parser.add_argument("--list", action="store_true", help="name the groups")
    parser.add_argument("--json", action="store_true", help="print JSON lines")
    parser.add_argument("--quick", action="store_true", help="shrink the server's rows to a trial")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.rows if name not in GROUPS]:
        parser.error(f"there are no rows '{unknown[0]}'; choose from {', '.join(GROUPS)}")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    if arguments.list:
        for name, group in GROUPS.items():
            print(f"{name:<13}{group.__doc__}")
        return
    # A thousand connections need more descriptors than the usual soft limit.
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))

    if not arguments.json:
        print(f"{hardware()}\n")
        print("| Measure | Volery | Against | Its figure | Ratio | Notes |")
        print("|---|--:|---|--:|--:|---|", flush=True)
    for name in arguments.rows or GROUPS:
        for row in GROUPS[name](Effort(arguments.quick)):
            fields = dataclasses.asdict(row) | {"ratio": row.ours / row.peer}
            print(json.dumps(fields) if arguments.json else markdown(row), flush=True)


if __name__ == "__main__":
    main()
