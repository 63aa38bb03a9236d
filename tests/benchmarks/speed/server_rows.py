"""The rows that measure the server. Sizes are particles x variables."""

import subprocess
import time
from collections.abc import Iterator
from functools import partial

from harness import Effort, Figures, Row, fresh_server, load_flags, next_line, program, run_load
from support.server import BIN, Server


def on_fresh_server(store: str, **flags: object) -> Figures:
    with fresh_server(store) as server:
        return run_load(server, full_history=store == "sqlite", **flags)


def stream(effort: Effort) -> Iterator[Row]:
    """An iteration through the C++ client, against a bare gRPC echo."""

    def iteration(mode: str, address: str) -> Figures:
        command = [str(BIN / "stream_benchmark"), mode, address, str(effort.size(3000))]
        return {"us": float(subprocess.check_output(command))}

    with (
        program("echo_server") as echo_server,
        fresh_server("memory") as memory,
        fresh_server("sqlite") as sqlite,
    ):
        cases = {
            "memory store, summary history": partial(iteration, "summary", memory.address),
            "memory store, full history": partial(iteration, "full", memory.address),
            "SQLite, full history": partial(iteration, "full", sqlite.address),
        }
        echo_address = next_line(echo_server)
        echoes = [partial(iteration, mode, echo_address) for mode in ("echo", "polling-echo")]
        echo, polling, *ours = effort.medians(9, *echoes, *cases.values())
    for case, figures in zip(cases, ours, strict=True):
        note = f"{figures['us'] / polling['us']:.2f} of an echo that polls ({polling['us']:.0f} us)"
        measure = f"C++ stream, 100 x 10, {case}"
        yield Row(measure, figures["us"], "bare gRPC echo", echo["us"], note=note)


def sessions(effort: Effort) -> Iterator[Row]:
    """Total throughput, threads and memory with many sessions at once."""
    counts = [10, effort.size(1000), effort.size(10_000)]
    total = effort.size(50_000)
    trials = [
        partial(on_fresh_server, "memory", sessions=count, iterations=max(10, total // count))
        for count in counts
    ]
    few, *many = effort.medians(3, *trials)
    for count, figures in zip(counts[1:], many, strict=True):
        yield Row(
            f"Time an iteration, {count:,} sessions of 100 x 10 at once",
            figures["iteration_us"],
            "10 sessions",
            few["iteration_us"],
            note=f"{figures['threads']:.0f} threads, {figures['mb']:.0f} MB; "
            f"with 10: {few['threads']:.0f} threads, {few['mb']:.0f} MB",
        )


def size(effort: Effort) -> Iterator[Row]:
    """An iteration with ten times the particles or variables."""

    def iteration(particles: int, nvars: int) -> Figures:
        iterations = effort.size(min(3000, 100_000_000 // (particles * nvars)))
        return on_fresh_server("memory", particles=particles, nvars=nvars, iterations=iterations)

    for particles, nvars in [(100, 10), (1000, 100)]:
        shapes = [(particles, nvars), (10 * particles, nvars), (particles, 10 * nvars)]
        base, *larger = effort.medians(3, *(partial(iteration, *shape) for shape in shapes))
        for (p, n), figures in zip(shapes[1:], larger, strict=True):
            yield Row(
                f"An iteration, {p:,} x {n:,}",
                figures["iteration_us"],
                f"{particles:,} x {nvars:,}",
                base["iteration_us"],
            )


def time_and_memory(measure: str, ours: Figures, against: str, base: Figures) -> Iterator[Row]:
    yield Row(measure, ours["total_us"], against, base["total_us"])
    yield Row(f"{measure}: peak memory", ours["mb"], against, base["mb"], unit="MB")


def iterations(effort: Effort) -> Iterator[Row]:
    """Time and memory with ten times the iterations, on SQLite with the full history."""
    count = effort.size(3000)
    trials = [partial(on_fresh_server, "sqlite", iterations=n) for n in (count, 10 * count)]
    short, long = effort.medians(3, *trials)
    yield from time_and_memory(f"{10 * count:,} iterations on SQLite", long, f"{count:,}", short)


def stored(effort: Effort) -> Iterator[Row]:
    """Start the server and run a session, with ten times the stored sessions."""
    count = effort.size(1000)

    def restart_and_use(server: Server) -> Figures:
        server.stop()
        began = time.perf_counter()
        server.start()
        figures = run_load(server, iterations=100, full_history=True)
        return figures | {"total_us": (time.perf_counter() - began) * 1e6}

    with fresh_server("sqlite") as few, fresh_server("sqlite") as many:
        for server in [few] + 10 * [many]:
            run_load(server, sessions=count, particles=10, iterations=2, full_history=True)
        base, ours = effort.medians(7, *(partial(restart_and_use, s) for s in (few, many)))
    measure = f"Start and run 100 iterations, {10 * count:,} stored sessions"
    yield from time_and_memory(measure, ours, f"{count:,}", base)


def resume(effort: Effort) -> Iterator[Row]:
    """From attaching to a session of a killed server until its next points arrive."""
    count = effort.size(100_000)

    def run(server: Server, iterations: int) -> Figures:
        figures = run_load(
            server, session="long", iterations=iterations, full_history=True, then_crash=True
        )
        server.start()
        return figures

    with fresh_server("sqlite") as short, fresh_server("sqlite") as long:
        run(short, 100)
        run(long, count)
        base, ours = effort.medians(7, partial(run, short, 1), partial(run, long, 1))
    measure = f"Resume after {100 * count:,} evaluations and SIGKILL"
    yield Row(measure, ours["attach_us"], "after 10,000", base["attach_us"])


def neighbor(effort: Effort) -> Iterator[Row]:
    """A small session's waits beside a huge one."""
    nvars = effort.size(10_000)
    count = effort.size(30_000)

    def beside_huge() -> Figures:
        with fresh_server("memory") as server:
            flags = load_flags(server, particles=1000, nvars=nvars, iterations=1_000_000)
            with program("load_generator", *flags) as huge:
                next_line(huge)
                figures = run_load(server, iterations=count)
                if huge.poll() is not None:
                    raise RuntimeError("the huge session ended early")
                return figures

    by_itself = partial(on_fresh_server, "memory", iterations=count)
    alone, beside = effort.medians(3, by_itself, beside_huge)
    yield Row(
        f"99th percentile of an iteration, 100 x 10 beside 1,000 x {nvars:,}",
        beside["p99_us"],
        "alone",
        alone["p99_us"],
        note=f"longest {beside['max_us'] / 1000:.1f} ms; alone {alone['max_us'] / 1000:.1f} ms",
    )
