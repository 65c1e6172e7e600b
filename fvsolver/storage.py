"""Files that are either whole or absent, and the cache that is made of them."""

import hashlib
import os
import signal
import threading
import uuid
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import numpy as np
import platformdirs


@contextmanager
def atomically(path: Path, durable: bool = False) -> Iterator[BinaryIO]:
    """A stream whose content appears at `path` only once all of it is written."""
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        with draft.open("wb") as stream:
            yield stream
            if durable:  # it also survives a crash of the machine
                stream.flush()
                os.fsync(stream.fileno())
        draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()


def cache_folder() -> Path:
    return Path(os.environ.get("FVSOLVER_CACHE") or platformdirs.user_cache_dir("fvsolver"))


def cached_arrays(key: str, build: Callable[[], dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """What `build` returns, from disk if it is there. A damaged or read-only cache only costs time."""
    path = cache_folder() / "tables" / f"{hashlib.sha256(key.encode()).hexdigest()[:24]}.npz"
    with suppress(OSError, ValueError, EOFError, KeyError, NotImplementedError, zipfile.BadZipFile):
        with path.open("rb") as source, np.load(source) as stored:
            arrays = dict(stored)
        if arrays.pop("key") == key:
            return arrays
    arrays = build()
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomically(path) as stream:
            np.savez(stream, key=key, allow_pickle=False, **arrays)
    return arrays


@contextmanager
def locked(path: Path, wait: bool = True) -> Iterator[bool]:
    """Takes a file or folder from other jobs, and says if it could. Where locks are not to be had, it goes ahead."""
    with ExitStack() as stack:
        is_ours = True
        with suppress(ImportError, OSError):
            import fcntl

            descriptor = os.open(path, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
            except BlockingIOError:
                is_ours = False
        yield is_ours


@contextmanager
def deferred_signals() -> Iterator[list[int]]:
    """Notes Ctrl-C and SIGTERM in a list, instead of acting on them."""
    noted: list[int] = []
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    earlier = {number: signal.signal(number, lambda number, _: noted.append(number)) for number in numbers}
    try:
        yield noted
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler or signal.SIG_DFL)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Holds Ctrl-C and SIGTERM back until the block is done."""
    with deferred_signals() as noted:
        yield
    for number in noted[:1]:
        signal.raise_signal(number)
