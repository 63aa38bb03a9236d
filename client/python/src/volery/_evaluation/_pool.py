"""Where parallel evaluations run: processes of our own, or the caller's executor."""

import concurrent.futures as futures
import contextlib
import functools
import gc
import multiprocessing.util
import os
import signal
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
    arguments = (Portable(functions).pickled, os.getpid())
    executor = loky.ProcessPoolExecutor(count, initializer=_prepare_process, initargs=arguments)
    pool = Pool(executor, count, None)
    try:
        executor.submit(int)  # Starts them while the server starts.
        yield pool
    except KeyboardInterrupt:
        pool.abandoned = True
        raise
    finally:
        executor.shutdown(kill_workers=pool.abandoned)


def _prepare_process(pickled: bytes, parent: int) -> None:
    global _preloaded
    # Ctrl-C is the parent's to handle. Unlike SIG_IGN, a handler is not passed on to children.
    signal.signal(signal.SIGINT, lambda *_: None)
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()
    # This is a child's atexit. The priority puts it before the closing of the executors' queues.
    multiprocessing.util.Finalize(None, _shut_down_executors, exitpriority=1000)
    _preloaded = _portable.unpickle(pickled).value


def _exit_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    for child in multiprocessing.active_children():
        child.terminate()
    os._exit(1)


def _shut_down_executors() -> None:
    """Lets those that the objective left open finish their tasks and end.

    A main process does so at its exit. A child would first wait for their idle workers: for five
    minutes with joblib's, and for ever with Python's own.
    """
    for found in gc.get_objects():
        if issubclass(type(found), futures.Executor):
            with contextlib.suppress(Exception):
                found.shutdown()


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
