"""Where parallel evaluations run: processes of our own, or the caller's executor."""

import concurrent.futures as futures
import contextlib
import functools
import os
import pickle
import signal
import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from volery import _checks
from volery._data._space import Space
from volery._errors import InvalidArgumentError
from volery._evaluation._objective import Functions, Objective, Outcome
from volery._transport._proto import Doubles

_preloaded: Functions | None = None


class _Portable:
    """Carries a value, lambdas and closures included, to wherever a task runs.

    It is pickled once however many tasks hold it, and not at all for threads.
    """

    def __init__(self, value: Any) -> None:
        self.value = value

    @functools.cached_property
    def pickled(self) -> bytes:
        import cloudpickle  # type: ignore[import-untyped, unused-ignore]

        try:
            return bytes(cloudpickle.dumps(self.value))
        except Exception as error:
            raise InvalidArgumentError(
                f"the functions and the space must be picklable to run in other processes: {error}"
            ) from error

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (self.pickled,)


@functools.lru_cache(maxsize=4)
def _unpickle(pickled: bytes) -> _Portable:
    return _Portable(pickle.loads(pickled))


@dataclass
class Pool:
    """An executor with the user's functions.

    Attributes:
        size: How many tasks it runs at once, or 0 if that is unknown.
        functions: None if its processes are ours, and have loaded them already.
        abandoned: Whether our processes have tasks whose results nobody wants.
    """

    executor: futures.Executor
    size: int
    functions: _Portable | None
    abandoned: bool = False

    def task(self, space: Space, fun_val_check: bool) -> Any:
        """Returns what to submit, with rows of points as its argument, for an `Outcome`."""
        return functools.partial(_evaluate, self.functions, _Portable(space), fun_val_check)

    def abandon(self, tasks: Sequence["futures.Future[Outcome]"]) -> None:
        """Ends tasks as soon as can be. Our own processes are killed, and must not see a cancel."""
        if self.functions is None:
            self.abandoned = self.abandoned or bool(tasks)
        else:
            for task in reversed(tasks):  # Last first: those have not begun.
                task.cancel()


def _evaluate(functions: _Portable | None, space: _Portable, check: bool, rows: Doubles) -> Outcome:
    loaded = functions.value if functions else _preloaded
    assert loaded is not None
    return Objective(loaded, space.value, check).evaluate(rows)


@contextlib.contextmanager
def processes(functions: Functions, count: int | None) -> Iterator[Pool]:
    """Starts `count` fresh interpreters, or one a core, and ends them afterwards.

    They are not forked, which gRPC does not survive, and they don't import the main script.
    """
    import loky  # type: ignore[import-untyped, unused-ignore]

    count = count or loky.cpu_count()
    arguments = (_Portable(functions).pickled, os.getpid())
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
    _preloaded = _unpickle(pickled).value


def _exit_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def borrow(executor: Any, functions: Functions) -> Pool:
    """Wraps the caller's executor or Dask client. Call it before any channel is opened."""
    portable = _Portable(functions)
    if hasattr(executor, "get_executor") and hasattr(executor, "nthreads"):
        # Not pure: Dask would otherwise answer a repeated point from its cache.
        return Pool(executor.get_executor(pure=False), sum(executor.nthreads().values()), portable)
    if not callable(getattr(executor, "submit", None)):
        raise _checks.refusal("executor", executor, "a concurrent.futures executor or Dask client")
    if isinstance(executor, futures.ProcessPoolExecutor):
        _ = portable.pickled  # Fails here rather than in the pool's own thread.
        executor.submit(int)  # It forks at its first task, which must precede gRPC's threads.
    return Pool(executor, getattr(executor, "_max_workers", 0), portable)
