"""Local worker processes that end with the process that started them."""

import os
import threading
import time
from typing import Any

import joblib

_POLL_S = 0.5


def worker_pool(workers: int, **options: Any) -> joblib.Parallel:
    """Makes a pool of local processes, each of which uses one thread.

    Args:
        workers: The number of processes. With 1, the work is done in the calling process.
        **options: Further keywords of `joblib.Parallel`.

    Returns:
        The pool, to be called with `joblib.delayed` tasks.
    """
    with joblib.parallel_config(
        "loky", inner_max_num_threads=1, initializer=_follow_parent, initargs=(os.getpid(),)
    ):
        return joblib.Parallel(workers, **options)


def _follow_parent(parent_pid: int) -> None:
    """A killed parent cannot stop its workers, so each watches for the moment that it gets another parent."""

    def watch() -> None:
        while os.getppid() == parent_pid:
            time.sleep(_POLL_S)
        os._exit(1)

    if os.name == "posix" and os.getpid() != parent_pid:  # Windows gives an orphan no other parent
        threading.Thread(target=watch, daemon=True).start()
