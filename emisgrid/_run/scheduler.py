"""Run independent tasks on dask: threads, processes or a distributed cluster."""

import os
import pickle
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any, Protocol

from emisgrid._base.errors import EmisgridError
from emisgrid._config.compute import ComputeSection


class Mapper(Protocol):
    def __call__(
        self, function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]], done: Callable[[], None]
    ) -> list[Any]:
        """The results of `function(*task)`, in order. `done` is called as each task ends."""


@dataclass(frozen=True)
class Shared:
    """Something large that every task needs. Only its path travels; each worker process reads it once."""

    path: Path
    value: Any = field(default=None, compare=False)

    @classmethod
    def of(cls, value: Any, folder: Path) -> "Shared":
        return cls(folder / f"{uuid.uuid4().hex}.pickle", value)

    def __reduce__(self) -> tuple[Any, ...]:
        if self.value is not None and not self.path.exists():
            self.path.write_bytes(pickle.dumps(self.value))
        return Shared, (self.path,)

    def get(self) -> Any:
        return _read(self.path) if self.value is None else self.value


@lru_cache(maxsize=2)
def _read(path: Path) -> Any:
    try:
        return pickle.loads(path.read_bytes())
    except FileNotFoundError:
        raise EmisgridError(
            f"A worker cannot read {path.parent}. Put --out on a disk that all share."
        ) from None


def worker_count(compute: ComputeSection) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return compute.workers or cores or 1


@contextmanager
def open_scheduler(compute: ComputeSection) -> Iterator[Mapper]:
    workers = worker_count(compute)
    with ExitStack() as stack:
        if compute.scheduler in ("threads", "processes"):
            yield _local_mapper(compute.scheduler, workers, stack)
        else:
            yield _distributed_mapper(compute.scheduler, workers, stack)


def _local_mapper(kind: str, workers: int, stack: ExitStack) -> Mapper:
    from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
    from functools import partial
    from multiprocessing import get_context

    from dask.local import get_async

    pool: Executor = (
        ThreadPoolExecutor(workers)
        if kind == "threads"
        else ProcessPoolExecutor(workers, get_context("spawn"))
    )
    stack.callback(pool.shutdown, cancel_futures=True)

    def run(
        function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]], done: Callable[[], None]
    ) -> list[Any]:
        graph = {("block", index): (partial(function, *task),) for index, task in enumerate(tasks)}
        callbacks = [(None, None, None, lambda *_: done(), None)]
        return list(get_async(pool.submit, workers, graph, list(graph), callbacks=callbacks, chunksize=1))

    return run


def _distributed_mapper(address: str, workers: int, stack: ExitStack) -> Mapper:
    from distributed import Client, LocalCluster, as_completed

    cluster: Any = address
    if address == "local-cluster":
        cluster = stack.enter_context(
            LocalCluster(n_workers=workers, threads_per_worker=1, dashboard_address=None)
        )
    try:
        client = stack.enter_context(Client(cluster, set_as_default=False))
    except (OSError, ValueError) as error:
        raise EmisgridError(f"No dask scheduler answers at {address} ({error}). Check --scheduler.") from None

    def run(
        function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]], done: Callable[[], None]
    ) -> list[Any]:
        futures = [client.submit(function, *task, pure=False) for task in tasks]
        results = {}
        for future, result in as_completed(futures, with_results=True, loop=client.loop):
            results[future.key] = result
            done()
        return [results[future.key] for future in futures]

    return run
