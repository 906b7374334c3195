"""This module lets threads work on the next blocks of a file while the caller takes them in order."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")

_MOST_THREADS = 8
"""One thread reads the file, and it cannot keep more than this many busy."""


def map_ahead(function: Callable[[T], R], items: Iterator[T], threads: int) -> Iterator[R]:
    """Yield what `map` would. An error in `items` is also raised only after the results before it."""
    if threads == 1:
        yield from map(function, items)
        return
    threads = min(threads, _MOST_THREADS)
    # Each call gets a copy of the context, which tells a message how its reader spells options.
    waiting: deque[Future[R]] = deque()
    with ThreadPoolExecutor(threads, thread_name_prefix="lpa-spark-read") as pool:
        while True:
            try:
                waiting.append(pool.submit(copy_context().run, function, next(items)))
            except Exception as error:
                yield from (future.result() for future in waiting)
                if isinstance(error, StopIteration):
                    return
                raise
            if len(waiting) > 2 * threads:
                yield waiting.popleft().result()
