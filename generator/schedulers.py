"""Runs work units in local processes or on a Dask cluster. Only the caller touches the disk."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Generator, Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager

from generator.errors import BuildError
from generator.units import Result, Unit, compute

Results = Generator[Result, None, None]
_RESUME = "run the same command again to resume"


def run_locally(units: list[Unit], workers: int) -> Results:
    """Yield each unit's files as it finishes. Closing the generator stops the workers."""
    if workers == 1 or len(units) <= 1:
        yield from map(compute, units)
        return
    with process_pool(min(workers, len(units))) as pool:
        for future in as_completed(pool.submit(compute, unit) for unit in units):
            yield future.result()


@contextmanager
def process_pool(workers: int) -> Iterator[ProcessPoolExecutor]:
    """A pool whose workers are stopped on the way out, instead of being waited for."""
    others = set(multiprocessing.active_children())
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(workers, context, _follow_parent) as pool:
        try:
            yield pool
        except BrokenProcessPool:
            raise BuildError(f"a worker died, perhaps out of memory; {_RESUME}") from None
        finally:
            for process in set(multiprocessing.active_children()) - others:
                process.terminate()


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed outright."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def run_on_cluster(units: list[Unit], address: str) -> Results:
    """Yield each unit's files as it finishes. Dask reruns the units of a lost worker."""
    try:
        import distributed
    except ImportError:
        raise BuildError("--scheduler needs Dask: install the 'cluster' extra") from None
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise BuildError(f"cannot reach a Dask scheduler at {address!r}: {error}") from None
    with client:
        futures = (client.submit(compute, unit, priority=-i) for i, unit in enumerate(units))
        for future in distributed.as_completed(list(futures), loop=client.loop):
            try:
                result = future.result()
            except Exception as error:
                raise BuildError(f"the cluster failed a unit ({error!r}); {_RESUME}") from None
            future.release()
            yield result
