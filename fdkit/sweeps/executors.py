"""Runs the points: on local processes, which are replaced when they die, or on any executor."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, Future, wait
from concurrent.futures.process import ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing.connection import Connection
from queue import SimpleQueue

from fdkit.errors import InputError
from fdkit.sweeps.point import Job, Point, Row, solve_point

_DIED = "the worker process died, twice: it may have run out of memory"
_job: Job


def processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_on(executor: Executor, job: Job, points: Sequence[Point]) -> Generator[Row, None, None]:
    """The rows as they finish. The executor stays open; what has not started is cancelled on leaving early."""
    finished: SimpleQueue[Future[Row]] = SimpleQueue()
    futures: dict[Future[Row], Point] = {}
    try:
        for point in points:
            try:
                future = executor.submit(solve_point, job, point)
            except (RuntimeError, TypeError, OSError) as error:
                yield job.failure(point, error)
                continue
            futures[future] = point
            future.add_done_callback(finished.put)
        while futures:
            future = finished.get()
            yield _outcome(future, job, futures.pop(future))
    finally:
        for future in futures:
            future.cancel()


def _outcome(future: Future[Row], job: Job, point: Point) -> Row:
    try:
        return future.result()
    except CancelledError:
        return job.failure(point, "cancelled by the executor")
    except Exception as error:
        return job.failure(point, error)


def run_locally(job: Job, points: Sequence[Point], workers: int) -> Generator[Row, None, None]:
    """A death takes the whole pool with it. The points then under way are tried again one by one, to find the cause."""
    waiting = deque(points)
    while waiting:
        suspects = yield from _until_death(job, waiting, min(workers, len(waiting)))
        for point in suspects:
            if (yield from _until_death(job, deque([point]), 1)):
                yield job.failure(point, _DIED)


def _until_death(job: Job, waiting: deque[Point], workers: int) -> Generator[Row, None, list[Point]]:
    """Work through ``waiting``; returns the points that were under way if a worker died."""
    running: dict[Future[Row], Point] = {}
    lost: list[Point] = []
    with _pool(job, workers) as pool:
        while running or (waiting and not lost):
            while waiting and not lost and len(running) <= workers:  # one more than the workers, so that none idles
                point = waiting.popleft()
                try:
                    running[pool.submit(_solve_here, point)] = point
                except BrokenExecutor:
                    lost.append(point)
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                point = running.pop(future)
                if isinstance(future.exception(), BrokenExecutor):
                    lost.append(point)
                else:
                    yield _outcome(future, job, point)
    return lost


@contextmanager
def _pool(job: Job, workers: int) -> Iterator[Executor]:
    """On Linux the workers are forks: they start at once, with the solver loaded, and need nothing pickled."""
    import fdkit.solving  # noqa: F401

    context = multiprocessing.get_context("fork") if sys.platform == "linux" else multiprocessing.get_context("spawn")
    listener, stopper = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(workers, context, initializer=_start_worker, initargs=(job, listener, os.getpid()))
    try:
        yield pool
    except BaseException:
        stopper.send_bytes(b"stop")
        raise
    finally:
        pool.shutdown(cancel_futures=True)
        listener.close()
        stopper.close()


def _start_worker(job: Job, listener: Connection, parent: int) -> None:
    from threadpoolctl import threadpool_limits

    global _job
    _job = job
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"))
    threadpool_limits(1)
    threading.Thread(target=_watch, args=(listener, parent), daemon=True).start()


def _watch(listener: Connection, parent: int) -> None:
    """End this worker when told to, or when the sweep's own process is gone."""
    try:
        while not listener.poll(0.5) and (sys.platform == "win32" or os.getppid() == parent):
            pass
    finally:
        os._exit(1)


def _solve_here(point: Point) -> Row:
    return solve_point(_job, point)


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    """An executor on the Dask cluster whose scheduler is at ``address``."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("scheduler: needs Dask; install it with: pip install 'fdkit[dask]'") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise InputError(f"scheduler: cannot connect to {address}: {error}") from None
    with client:
        if not client.nthreads():  # type: ignore[no-untyped-call]
            print(f"note: the cluster at {address} has no workers yet; waiting for one", file=sys.stderr)
        yield client.get_executor(pure=False)  # type: ignore[no-untyped-call]
