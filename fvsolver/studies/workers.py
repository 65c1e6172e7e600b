"""Spreads independent jobs over the cores of this machine."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, wait
from itertools import islice
from typing import Any, TypeVar

from ..correlations.registry import REGISTRY, users_correlations

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def core_count() -> int:
    """Those that this job may use, which a scheduler may have limited."""
    import loky

    return int(loky.cpu_count())


def spread(
    work: Callable[[Item], Outcome], items: Sequence[Item], jobs: int | None, lost: Callable[[Item], Outcome]
) -> Iterator[Outcome]:
    """Yields outcomes as they finish. `lost` stands in for an item that kills its process."""
    jobs = min(jobs or core_count(), len(items))
    if jobs <= 1:
        yield from map(work, items)
        return
    waiting = iter(items)
    while suspects := (yield from _until_a_crash(work, waiting, jobs)):
        for item in suspects:
            if (yield from _until_a_crash(work, iter([item]), 1)):
                yield lost(item)


def _until_a_crash(work: Callable[[Any], Any], waiting: Iterator[Any], jobs: int) -> Any:
    """A generator of outcomes, which returns the items that were under way if a process died."""
    import cloudpickle
    import loky

    setup = (cloudpickle.dumps(users_correlations()), os.getpid())
    pool = loky.ProcessPoolExecutor(jobs, initializer=_start_worker, initargs=setup, env=_ONE_THREAD)
    running: dict[Any, Any] = {}
    try:
        while running := running | {pool.submit(work, item): item for item in islice(waiting, jobs + 1 - len(running))}:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield future.result()
                del running[future]
    except loky.BrokenProcessPool:
        return list(running.values())
    finally:
        pool.shutdown(wait=True, kill_workers=bool(running))
    return []


def _start_worker(correlations: bytes, parent: int) -> None:
    """A worker knows the user's own models, leaves Ctrl-C to its parent, and does not outlive it."""
    import pickle
    import signal
    import threading
    import time

    def watch_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    for correlation in pickle.loads(correlations):
        REGISTRY[correlation.kind][correlation.name] = correlation
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch_parent, daemon=True).start()
