"""Running independent jobs in this process, on local processes, or on a Dask cluster."""

import contextlib
import pickle
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from typing import Any, Self

import joblib
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn
from rich.table import Column

from v2xgym.agents.runs.workers import worker_pool
from v2xgym.errors import InputError

Jobs = dict[Any, Callable[[], Any]]  # by any key
Results = Iterator[tuple[Any, Any]]  # each job's key and what it returned, in the order that they end

_WORTH_PROCESSES_S = 12.0  # a worker takes some seconds to import the solver and load the kernels
_RESTARTS = 2  # in a row, with no job finished between them
_CONNECT_TIMEOUT_S = 10
# A Dask worker may have several threads, which cannot share a policy, a timing or PyTorch's random state.
_ONE_AT_A_TIME = threading.Lock()


class Pool:
    """A context manager that runs jobs on `workers` local processes, or on the Dask cluster of `scheduler`.

    With neither, jobs run in this process until they prove slow enough to repay starting one on every core.
    """

    def __init__(
        self, workers: int | None = None, scheduler: str | None = None, progress: bool = True
    ) -> None:
        if workers is not None and (not isinstance(workers, int) or workers < 1):
            raise InputError(f"workers must be a whole number from 1 up, not {workers!r}")
        if workers is not None and scheduler is not None:
            raise InputError("give either workers or a scheduler: a Dask cluster has workers of its own")
        self._workers = workers
        self._scheduler = scheduler
        self._client: Any = None
        self._bars = Progress(
            TextColumn("{task.description}", markup=False, table_column=Column(max_width=30, no_wrap=True)),
            BarColumn(30),
            MofNCompleteColumn(),
            TimeRemainingColumn(elapsed_when_finished=True),
            console=Console(stderr=True),
            disable=not progress,
            redirect_stdout=False,
            refresh_per_second=4,
        )
        self._open = contextlib.ExitStack()

    def __enter__(self) -> Self:
        if self._scheduler is not None:
            self._client = self._open.enter_context(_connect(self._scheduler))
            if not self._client.nthreads() and not self._bars.disable:
                self._bars.console.print("The cluster has no workers yet; waiting for one.")
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()

    def run(self, label: str | None, jobs: Jobs, finished: int = 0, are_long: bool = False) -> Results:
        """Runs the jobs, and yields each one's key and result as it ends.

        Args:
            label: The text beside the progress bar, or None for no bar.
            jobs: Functions of no arguments, by any key.
            finished: How many more jobs the bar counts as done already.
            are_long: Whether to start processes at once, without first timing some jobs in this one.
        """
        if not self._bars.tasks and not self._bars.disable:
            self._open.enter_context(self._bars)
        bar = self._bars.add_task(
            label or "", total=finished + len(jobs), completed=finished, visible=bool(label)
        )
        left = dict(jobs)
        for key, result in self._on_cluster(left) if self._client else self._on_this_machine(left, are_long):
            del left[key]
            yield key, result
            self._bars.advance(bar)

    def _on_this_machine(self, left: Jobs, are_long: bool) -> Results:
        """`run` deletes each finished job from `left`, so each stage here takes what the last one left."""
        workers = self._workers or joblib.cpu_count()
        if self._workers is None and not are_long:
            yield from _while_quick(left)
        if workers > 1 and len(left) > 1:
            try:
                yield from _on_processes(left, workers)
            except pickle.PicklingError:
                if self._workers is not None:
                    raise InputError("this policy cannot be sent to other processes; use workers=1") from None
        for key, job in list(left.items()):
            yield key, job()

    def _on_cluster(self, left: Jobs) -> Results:
        from distributed import KilledWorker, as_completed

        try:
            futures = [self._client.submit(partial(_in_worker, *item), pure=False) for item in left.items()]
            for future in as_completed(futures, loop=self._client.loop):
                yield future.result()
        except KilledWorker:
            raise _workers_died() from None
        except Exception as error:
            # Dask cancels the jobs under way when it loses its scheduler, and then refuses new ones.
            if not isinstance(error, CancelledError) and self._client.status == "running":
                raise
            raise ConnectionError(
                f"the Dask scheduler at {self._scheduler} was lost, or cancelled the jobs; finished work is "
                "kept, so run the same command again once the cluster is back"
            ) from None


def _while_quick(left: Jobs) -> Results:
    """Runs jobs in this process, and stops once the rest are expected to be worth starting processes for."""
    times_s = []
    for key, job in list(left.items()):
        started = time.perf_counter()
        yield key, job()
        times_s.append(time.perf_counter() - started)
        spent_s = sum(times_s[1:])  # the first also loads and compiles
        if spent_s > 0.5 and spent_s / len(times_s[1:]) * len(left) > _WORTH_PROCESSES_S:
            return


def _on_processes(left: Jobs, workers: int) -> Results:
    # loky takes a worker that has loaded PyTorch for one that leaks, and replaces it between jobs.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs")
    deaths = 0
    while left:
        try:
            parallel = worker_pool(workers, return_as="generator_unordered", batch_size=1, max_nbytes=None)
            for pair in parallel([joblib.delayed(_in_worker)(key, job) for key, job in left.items()]):
                deaths = 0
                yield pair
        except BrokenProcessPool as error:
            if "un-serialize" in str(error):  # as loky puts it; the worker did not die
                raise pickle.PicklingError from error
            deaths += 1
            if deaths > _RESTARTS:
                raise _workers_died() from None


def _in_worker(key: Any, job: Callable[[], Any]) -> tuple[Any, Any]:
    """Runs a job with its prints sent to stderr, so that they do not mix with the command's JSON."""
    with _ONE_AT_A_TIME, contextlib.redirect_stdout(sys.stderr):
        return key, job()


def _workers_died() -> OSError:
    return ChildProcessError(
        "workers keep dying, perhaps for lack of memory; finished work is kept, "
        "so run the same command again with fewer workers"
    )


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask; install v2xgym with its dask extra") from None
    try:
        return Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address!r} ({error}); give its address, as tcp://HOST:PORT"
        ) from None
