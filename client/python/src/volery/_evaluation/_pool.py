"""Where parallel evaluations run: processes of our own, or the caller's executor."""

import concurrent.futures as futures
import contextlib
import functools
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from volery import _checks
from volery._evaluation import _portable
from volery._evaluation._objective import Functions, Objective
from volery._evaluation._outcome import Outcome
from volery._evaluation._portable import Portable, TaskError
from volery._evaluation._relay import DaskRelay, Handler, Relay
from volery._evaluation._scope import Scope
from volery._transport._proto import Doubles

_EXIT_SECONDS = 5.0

_preloaded: Functions | None = None


@dataclass
class Pool:
    """An executor with the user's functions.

    Attributes:
        size: How many tasks it runs at once, or 0 if that is unknown.
        functions: None if its processes are ours, and have loaded them already.
        relay: Makes the way for its tasks' reports.
        abandoned: Whether our processes have tasks whose results nobody wants.
    """

    executor: futures.Executor
    size: int
    functions: Portable | None
    relay: Callable[[Handler], Relay] = Relay
    abandoned: bool = False

    def submit(
        self, terms: Portable, relay: Relay, ticket: int, rows: Doubles
    ) -> "futures.Future[Outcome]":
        """Starts evaluating `rows`. Their reports come with `ticket`."""
        task = functools.partial(_evaluate, self.functions, terms, relay, ticket)
        return self.executor.submit(task, rows)

    def abandon(self, tasks: Sequence["futures.Future[Outcome]"]) -> None:
        """Ends tasks as soon as can be. Our own processes are killed, and must not see a cancel."""
        if self.functions is None:
            self.abandoned = self.abandoned or bool(tasks)
        else:
            for task in reversed(tasks):  # Last first: those have not begun.
                task.cancel()


def _evaluate(
    functions: Portable | None, terms: Portable, relay: Handler, ticket: int, rows: Doubles
) -> Outcome:
    loaded = functions.value if functions else _preloaded
    assert loaded is not None
    with Scope(functools.partial(relay, ticket)) as scope:
        try:
            return Objective(loaded, terms.value, scope).evaluate(rows)
        except Exception as error:
            if terms.travelled:
                raise TaskError(error) from error
            raise


@contextlib.contextmanager
def processes(functions: Functions, count: int | None) -> Iterator[Pool]:
    """Starts `count` fresh interpreters, or one a core, and ends them afterwards.

    They are not forked, which gRPC does not survive, and they don't import the main script.
    """
    import loky  # type: ignore[import-untyped, unused-ignore]

    count = count or loky.cpu_count()
    pickled = Portable(functions).pickled
    life, ender = multiprocessing.Pipe(duplex=False)
    arguments = (pickled, os.getpid(), life)
    executor = loky.ProcessPoolExecutor(count, initializer=_prepare_process, initargs=arguments)
    pool = Pool(executor, count, None)
    with life, ender:
        try:
            executor.submit(int)  # Starts them while the server starts.
            yield pool
        except KeyboardInterrupt:
            pool.abandoned = True
            raise
        finally:
            ender.send_bytes(b"")  # Nobody reads it, so all see it.
            executor.shutdown(kill_workers=pool.abandoned)


def _prepare_process(pickled: bytes, parent: int, life: Any) -> None:
    global _preloaded
    # Ctrl-C is the parent's to handle. Unlike SIG_IGN, a handler is not passed on to children.
    signal.signal(signal.SIGINT, lambda *_: None)
    threading.Thread(target=_end_with, args=(parent, life), daemon=True).start()
    _preloaded = _portable.unpickle(pickled).value


def _end_with(parent: int, life: Any) -> None:
    """Ends this process with its pool or its parent.

    Left to itself, it would wait for whatever the objective left idle: pools, such as joblib's,
    which lingers for five minutes, and threads.
    """
    while os.getppid() == parent and not life.poll(0.5):
        pass
    for child in multiprocessing.active_children():
        child.terminate()
    deadline = time.monotonic() + _EXIT_SECONDS
    while os.getppid() == parent and time.monotonic() < deadline:
        time.sleep(0.1)
    with contextlib.suppress(Exception):
        sys.stdout.flush()
    os._exit(0)


def borrow(executor: Any, functions: Functions) -> Pool:
    """Wraps the caller's executor or Dask client."""
    portable = Portable(functions)
    if hasattr(executor, "get_executor") and hasattr(executor, "nthreads"):
        size = sum(executor.nthreads().values())
        relay = functools.partial(DaskRelay, client=executor)
        # Not pure: Dask would otherwise answer a repeated point from its cache.
        return Pool(executor.get_executor(pure=False), size, portable, relay)
    if not callable(getattr(executor, "submit", None)):
        raise _checks.refusal("executor", executor, "a concurrent.futures executor or Dask client")
    if isinstance(executor, futures.ProcessPoolExecutor):
        _ = portable.pickled  # Fails here rather than in the pool's own thread.
        executor.submit(int)  # It forks at its first task, best before a server's threads start.
    return Pool(executor, getattr(executor, "_max_workers", 0), portable)
