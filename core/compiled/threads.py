"""Runs the parts of a batch on several cores, with plain threads around kernels that release the GIL.

Numba's own parallel loops would share OpenMP with PyTorch. They then reset its number of threads, and hang
in a child process that was forked after either had run.
"""

import os
import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any

import numba

_FIRST_PROCESS = os.getpid()
_jobs: SimpleQueue = SimpleQueue()
_workers: list[threading.Thread] = []


def available_threads() -> int:
    """The cores that this process may use, or fewer if NUMBA_NUM_THREADS says so."""
    return int(numba.config.NUMBA_NUM_THREADS)


def run_in_parts(loop: Callable[..., None], threads: int, count: int, *arguments: Any) -> None:
    """Splits a batch into ranges, runs one in each thread, and waits for them all.

    Args:
        loop: Called as `loop(start, stop, *arguments)`. It must release the GIL to gain from threads.
        threads: The number of ranges. The calling thread runs the first.
        count: The size of the batch.
        *arguments: Passed on to `loop`.
    """
    if threads == 1 or os.getpid() != _FIRST_PROCESS:  # a forked child has none of its parent's threads
        loop(0, count, *arguments)
        return
    while len(_workers) < threads - 1:
        _workers.append(threading.Thread(target=_work, name="v2xgym", daemon=True))
        _workers[-1].start()
    finished: SimpleQueue = SimpleQueue()
    for part in range(1, threads):
        _jobs.put((finished, loop, (part * count // threads, (part + 1) * count // threads, *arguments)))
    loop(0, count // threads, *arguments)
    for error in [finished.get() for _ in range(1, threads)]:
        if error:
            raise error


def _work() -> None:
    while True:
        _run_job(*_jobs.get())


def _run_job(finished: SimpleQueue, loop: Callable[..., None], arguments: tuple[Any, ...]) -> None:
    try:
        loop(*arguments)
        finished.put(None)
    except Exception as error:  # the caller raises it, and must not wait for ever
        finished.put(error)
