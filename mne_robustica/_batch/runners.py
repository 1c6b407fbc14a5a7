"""Run jobs here, in local processes or on a Dask cluster. Each yields them finished."""

import multiprocessing.connection
import os
import queue
import signal
import threading
from collections.abc import Callable, Generator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from .._extras import import_extra
from .destination import Destination
from .job import Job
from .work import run_job

Finished = Generator[Job, None, None]
_DIED = "Its process died, most likely for lack of memory. Run fewer jobs at once."
_WAKE_SECONDS = 0.5  # on Windows, Ctrl-C does not end a wait that has no timeout
_CONNECT_SECONDS = 10
_PATIENCE_SECONDS = 3  # without a result, before asking what the cluster is doing


def run_here(jobs: list[Job], out: Destination) -> Finished:
    """Run one job after another."""
    for job in jobs:
        yield run_job(job, out)


def run_in_processes(jobs: list[Job], out: Destination, n_processes: int) -> Finished:
    """Run each process in a pool of its own, so that a crash costs only its job."""
    waiting = jobs[::-1]
    idle: list[ProcessPoolExecutor] = []
    running: dict[Future[Job], tuple[Job, ProcessPoolExecutor]] = {}
    context = multiprocessing.get_context("spawn")
    stop, keep_going = context.Pipe(duplex=False)
    try:
        while waiting or running:
            while waiting and len(running) < n_processes:
                job = waiting.pop()
                pool = (
                    idle.pop()
                    if idle
                    else ProcessPoolExecutor(1, context, _serve, (stop,))
                )
                running[pool.submit(run_job, job, out)] = job, pool
            for future in wait(running, _WAKE_SECONDS, FIRST_COMPLETED).done:
                job, pool = running.pop(future)
                if isinstance(future.exception(), BrokenProcessPool):
                    pool.shutdown()
                    yield job.failed(_DIED)
                else:
                    idle.append(pool)
                    yield future.result()
        for pool in idle:  # so that they free what they hold, as a killed one cannot
            pool.shutdown()
    finally:
        keep_going.close()
        for pool in [*idle, *(pool for _, pool in running.values())]:
            pool.shutdown()


def _serve(stop: multiprocessing.connection.Connection) -> None:
    """Make a worker end when its parent closes the pipe, or is killed."""

    def watch() -> None:
        multiprocessing.connection.wait([stop])
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def run_on_cluster(
    jobs: list[Job], out: Destination, address: str, tell: Callable[[str], None]
) -> Finished:
    """Submit the jobs to a scheduler, which runs one again if its worker is lost."""
    distributed = import_extra("distributed", "dask", "--scheduler")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise ConnectionError(
            f"Cannot reach a Dask scheduler at {address}. Check the address, and that "
            "the scheduler is running."
        ) from error
    gone = ConnectionError(
        f"The Dask scheduler at {address} went away. Start it again: the same command "
        "resumes."
    )
    with client:
        futures = {client.submit(run_job, job, out, pure=False): job for job in jobs}
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        for future in futures:
            future.add_done_callback(finished.put)
        had_workers = True
        while futures:
            try:
                future = finished.get(timeout=_PATIENCE_SECONDS)
            except queue.Empty:
                n_workers = _count_workers(client)
                if n_workers is None:
                    raise gone from None
                if had_workers and not n_workers:  # they may still be in a queue
                    tell(
                        f"The Dask scheduler at {address} has no workers. Waiting for "
                        "one. After Ctrl-C, the same command resumes."
                    )
                had_workers = bool(n_workers)
                continue
            job = futures.pop(future)
            try:
                job = future.result()
            except distributed.KilledWorker:
                job = job.failed(_DIED)
            except Exception as error:
                if _count_workers(client) is None:
                    raise gone from error
                job = job.failed(f"The cluster could not run it: {error!r}")
            yield job


def _count_workers(client: Any) -> int | None:
    """Return the number of workers, or None if the scheduler does not answer."""
    try:
        return len(client.nthreads()) if client.status == "running" else None
    except Exception:  # a lost connection shows in many ways
        return None
