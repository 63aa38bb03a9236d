"""What the rows are measured with: servers, load, and medians of interleaved runs."""

import json
import os
import statistics
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from support.server import BIN, Server

Figures = dict[str, float]


@dataclass(frozen=True)
class Row:
    """Our figure beside another in the same unit. Less is better."""

    measure: str
    ours: float
    against: str
    peer: float
    unit: str = "us"
    note: str = ""


@dataclass(frozen=True)
class Effort:
    """A quick run shows that the benchmark works; its figures mean little."""

    quick: bool

    def size(self, full: int) -> int:
        return max(1, full // 100) if self.quick else full

    def medians(self, rounds: int, *trials: Callable[[], Figures]) -> list[Figures]:
        """Runs the trials in turn, so that a drift in the machine's speed meets them all."""
        results = [[trial() for trial in trials] for _ in range(1 if self.quick else rounds)]
        return [
            {name: statistics.median(run[name] for run in runs) for name in runs[0]}
            for runs in zip(*results, strict=True)
        ]


@contextmanager
def fresh_server(store: str) -> Iterator[Server]:
    """A server on an empty store: `memory` or `sqlite`."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        server = Server(
            "--log-level=error",
            log=folder / "server.log",
            store=folder / "volery.db" if store == "sqlite" else store,
        )
        try:
            yield server
        finally:
            server.kill()


def footprint(server: Server) -> Figures:
    """The server's peak resident memory and its present number of threads."""
    lines = Path(f"/proc/{server.process.pid}/status").read_text().splitlines()
    status = {line.split(":")[0]: line.split()[1:] for line in lines}
    return {"mb": int(status["VmHWM"][0]) * 1024 / 1e6, "threads": int(status["Threads"][0])}


@contextmanager
def program(name: str, *arguments: str) -> Iterator[subprocess.Popen[str]]:
    """A built program with pipes to it, which is killed at the end if it still runs."""
    with subprocess.Popen(
        [BIN / name, *arguments], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def next_line(process: subprocess.Popen[str]) -> str:
    assert process.stdout is not None
    line: str = process.stdout.readline()
    if not line:
        raise RuntimeError(f"{process.args!r} failed")
    return line.strip()


def load_flags(server: Server, **flags: object) -> list[str]:
    return [f"--{name}={value}" for name, value in {"server": server.address, **flags}.items()]


def run_load(server: Server, *, then_crash: bool = False, **flags: object) -> Figures:
    """Runs load_generator. Its figures come with the server's, taken while all are attached."""
    with program("load_generator", *load_flags(server, **flags)) as load:
        figures: Figures = json.loads(next_line(load)) | json.loads(next_line(load))
        figures |= footprint(server)
        if then_crash:
            server.kill()
        else:
            load.communicate()
    return figures


def hardware() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    cpu = {name.strip(): value.strip() for name, _, value in (x.partition(":") for x in lines)}
    flags = cpu.get("flags", "").split()
    simd = "AVX-512" if "avx512f" in flags else "AVX2" if "avx2" in flags else os.uname().machine
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    return (
        f"{cpu.get('model name', 'Unknown processor')} ({simd}), "
        f"{len(os.sched_getaffinity(0))} cores, {memory:.0f} GiB, Linux"
    )
