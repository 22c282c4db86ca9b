"""Tasks on dask.distributed: a running scheduler, a cluster on this machine, or batch jobs."""

import logging
import shutil
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from importlib.metadata import version
from queue import Empty, SimpleQueue
from typing import Any

from distributed import Client, KilledWorker, LocalCluster
from distributed.client import FutureCancelledError

from emisgrid._base.errors import EmisgridError, suggestion
from emisgrid._config.compute import ComputeSection
from emisgrid._run.scheduler import WORKERS_DIE, Mapper, worker_count

_NAMED = ("threads", "processes", "local-cluster", "slurm", "pbs")


def cluster_mapper(compute: ComputeSection, stack: ExitStack) -> Mapper:
    cluster = _open_cluster(compute, stack)
    try:
        client = stack.enter_context(
            Client(cluster, set_as_default=False, timeout=min(compute.wait_seconds, 20))
        )
    except (OSError, ValueError) as error:
        raise EmisgridError(
            f"No dask scheduler answers at {compute.scheduler}. Check --scheduler."
        ) from error
    ours = version("emisgrid")

    def run(
        function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]], done: Callable[[], None]
    ) -> list[Any]:
        ended: SimpleQueue[Any] = SimpleQueue()
        futures = [client.submit(_on_worker, ours, function, *task, pure=False) for task in tasks]
        for future in futures:
            future.add_done_callback(ended.put)
        results: dict[Any, Any] = {}
        try:
            while len(results) < len(futures):
                future = _next_ended(ended, client, compute)
                results[future.key] = future.result()
                done()
        except KilledWorker as error:
            raise EmisgridError(WORKERS_DIE) from error
        except FutureCancelledError as error:
            raise EmisgridError("The dask scheduler is gone. Repeat the command with --resume.") from error
        return [results[future.key] for future in futures]

    return run


def _on_worker(drivers_version: str, function: Callable[..., Any], *task: Any) -> Any:
    if (own := version("emisgrid")) != drivers_version:
        raise EmisgridError(
            f"A worker has emisgrid {own}, and this run {drivers_version}. Install the same on both."
        )
    return function(*task)


def _next_ended(ended: SimpleQueue[Any], client: Client, compute: ComputeSection) -> Any:
    last_seen, said = time.monotonic(), False
    while True:
        try:
            return ended.get(timeout=min(5, compute.wait_seconds))
        except Empty:
            if client.status == "running" and client.nthreads():
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen >= compute.wait_seconds:
                raise EmisgridError(
                    f"The scheduler has had no worker for {compute.wait_seconds:g} s. Start some, or raise "
                    "compute.wait_seconds, and repeat the command with --resume."
                ) from None
            elif not said:
                print("Waiting for workers", file=sys.stderr, flush=True)
                said = True


def _open_cluster(compute: ComputeSection, stack: ExitStack) -> Any:
    """A cluster, or the address of one."""
    name, workers = compute.scheduler, worker_count(compute)
    if name == "local-cluster":
        loopback: dict[str, Any] = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        quiet: dict[str, Any] = {"scheduler_kwargs": {"dashboard": False}, "silence_logs": logging.ERROR}
        return stack.enter_context(LocalCluster(n_workers=workers, threads_per_worker=1, **loopback, **quiet))
    if name in ("slurm", "pbs"):
        return _submit_jobs(compute, stack)
    if ":" not in name:
        raise EmisgridError(
            f"--scheduler {name}: give HOST:PORT, or one of {', '.join(_NAMED)}.{suggestion(name, _NAMED)}"
        )
    return name


def _submit_jobs(compute: ComputeSection, stack: ExitStack) -> Any:
    try:
        from dask_jobqueue import PBSCluster, SLURMCluster
    except ImportError:
        raise EmisgridError(
            "Batch jobs need dask-jobqueue: install emisgrid with its [cluster] extra."
        ) from None
    if not (compute.workers and {"cores", "memory"} <= compute.jobs.keys()):
        raise EmisgridError("Batch jobs need compute.workers, and cores and memory under [compute.jobs].")
    kind = SLURMCluster if compute.scheduler == "slurm" else PBSCluster
    if not shutil.which(kind.job_cls.submit_command):
        raise EmisgridError(
            f"--scheduler {compute.scheduler}: there is no {kind.job_cls.submit_command} here."
        )
    try:
        cluster = stack.enter_context(kind(**compute.jobs))
        cluster.scale(jobs=-(-compute.workers // int(compute.jobs["cores"])))
    except (TypeError, ValueError, RuntimeError) as error:
        raise EmisgridError(f"[compute.jobs]: {str(error).splitlines()[0]}") from error
    return cluster
