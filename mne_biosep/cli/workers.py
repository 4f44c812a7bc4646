"""Running tasks here, in local processes, or on a Dask cluster."""

from collections.abc import Iterator
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager

import joblib

from .task import Done, Task

_CONNECT_TIMEOUT_S = 10


def run_tasks(tasks: list[Task], n_jobs: int | None, scheduler: str | None) -> Iterator[Done]:
    """Yield the outcome of each task as it ends."""
    if not tasks:
        return
    if scheduler is not None:
        with _dask(scheduler):
            yield from _in_parallel(tasks, -1)
    else:
        yield from _in_parallel(tasks, n_jobs)


def _in_parallel(tasks: list[Task], n_jobs: int | None) -> Iterator[Done]:
    left = {task.item: task for task in tasks}
    parallel = joblib.Parallel(n_jobs, return_as="generator_unordered", batch_size=1)
    try:
        for done in parallel(joblib.delayed(task.run)() for task in tasks):
            del left[done.item]
            yield done
    except Exception as error:
        if not isinstance(error, BrokenProcessPool) and type(error).__name__ != "KilledWorker":
            raise
        # A worker died, most often for lack of memory. Going one by one shows which file did it.
        for task in left.values():
            if len(tasks) > 1:
                yield from _in_parallel([task], n_jobs)
            else:
                yield task.failed(RuntimeError("Its process was killed. It may need more memory."))


@contextmanager
def _dask(scheduler: str) -> Iterator[None]:
    try:
        from distributed import Client
    except ImportError as error:
        raise ImportError(
            'A scheduler needs Dask, the extra "dask": python -m pip install "dask[distributed]"'
        ) from error
    try:
        client = Client(scheduler, timeout=_CONNECT_TIMEOUT_S)
    except (OSError, ValueError) as error:
        raise ConnectionError(
            f"No Dask scheduler answers at {scheduler!r}. Give its address as tcp://HOST:PORT."
        ) from error
    with client, joblib.parallel_config(backend="dask", client=client):
        yield
