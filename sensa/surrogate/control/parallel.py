"""Fitting on several cores. The fits hold the interpreter's lock most of the time, so threads would gain nothing."""

import io
import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

from sensa.surrogate.control.basis import Dictionary

T = TypeVar("T")
_MOST_PROCESSES = 8
_FEWEST_TASKS = 4  # fewer do not repay the start of the processes
_task: Callable[[int], Any] | None = None  # in a worker


def usable_processes() -> int:
    """Return how many processes may be forked. Forking is safe only on Linux, in a process without other threads."""
    if sys.platform != "linux" or threading.active_count() > 1 or multiprocessing.current_process().daemon:
        return 1
    return min(_MOST_PROCESSES, len(os.sched_getaffinity(0)))


def map_fits(task: Callable[[int], T], count: int, dictionary_of: Callable[[list[int]], Dictionary]) -> Iterator[T]:
    """Yield task(0), task(1) and so on. Forked workers share the caller's arrays, so only the results are copied.

    A dictionary is sent back as the list of its inputs, and `dictionary_of` builds it again.
    """
    processes = usable_processes()
    if processes == 1 or count < _FEWEST_TASKS:
        yield from map(task, range(count))
        return
    pool = ProcessPoolExecutor(processes, multiprocessing.get_context("fork"), _start_worker, (task,))
    try:
        for result in pool.map(_run, range(count)):
            yield _Receiver(result, dictionary_of).load()
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker(task: Callable[[int], Any]) -> None:
    global _task
    _task = task
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C, and then ends its workers
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


def _run(number: int) -> bytes:
    assert _task is not None
    _Sender(buffer := io.BytesIO()).dump(_task(number))
    return buffer.getvalue()


class _Sender(pickle.Pickler):
    def persistent_id(self, value: Any) -> list[int] | None:
        return list(value.bases) if isinstance(value, Dictionary) else None


class _Receiver(pickle.Unpickler):
    def __init__(self, data: bytes, dictionary_of: Callable[[list[int]], Dictionary]) -> None:
        super().__init__(io.BytesIO(data))
        self._dictionary_of, self._built = dictionary_of, dict[tuple[int, ...], Dictionary]()

    def persistent_load(self, inputs: list[int]) -> Dictionary:
        if tuple(inputs) not in self._built:
            self._built[tuple(inputs)] = self._dictionary_of(inputs)
        return self._built[tuple(inputs)]
