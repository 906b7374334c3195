"""These functions compile kernels with numba, cache them, and run them on all cores.

Threads are Python's own, since the kernels release the GIL. Unlike numba's thread pools they are safe to use
from several callers at once and in forked Spark workers, and Ctrl-C is heard between calls.
"""

import os
import pickle
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext, suppress
from contextvars import ContextVar
from functools import cache, partial
from typing import Any, TypeVar

import numba
from numba.core import event
from numba.extending import is_jitted

from lpa_spark.core.progress import log

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")

TESTED_NUMBA_VERSIONS = ("0.68.1",)
"""`linking` and `indexing` rest on numba's private classes, so only these versions compile through them.

Any other takes `numba.njit`, which gives the same results more slowly. Add a version once all tests pass
with it listed here.
"""


class _CompileNotice(event.Listener):
    """This listener explains the wait when `numba.njit` compiles the first kernel that is not cached."""

    def on_start(self, compilation: event.Event) -> None:
        if str(compilation.data["dispatcher"].py_func.__module__).startswith("lpa_spark."):
            _explain_wait()

    def on_end(self, compilation: event.Event) -> None:
        pass


@cache
def _explain_wait() -> None:
    log.info(
        f"compiling kernels, which is slower with numba {numba.__version__}; later runs find them cached"
    )


def _choose_compiler() -> tuple[Callable[..., Any], dict[str, bool]]:
    """Return the function that compiles kernels, and its options for a kernel that allocates nothing."""
    if numba.__version__ in TESTED_NUMBA_VERSIONS:
        with suppress(ImportError, AttributeError, TypeError):
            from lpa_spark.core.compiling.indexing import NO_REFERENCE_COUNTS
            from lpa_spark.core.compiling.linking import compile_lazily

            return compile_lazily, NO_REFERENCE_COUNTS
    event.register("numba:compile", _CompileNotice())
    return numba.njit, {}


_compiler, _NO_REFERENCE_COUNTS = _choose_compiler()
_compile = partial(_compiler, error_model="numpy", nogil=True)

_threads: ContextVar[int | None] = ContextVar("threads", default=None)


def kernel(function: F) -> F:
    """Compile a function that Python calls, or that allocates."""
    return _cached(_compile(function))


def hot_kernel(function: F) -> F:
    """Compile a function that never allocates, so that its arrays need no reference counts."""
    return _cached(_compile(function, **_NO_REFERENCE_COUNTS))


def inlined(function: F) -> F:
    """Compile a small step of a kernel, which must not allocate."""
    return _compile(function, forceinline=True, **_NO_REFERENCE_COUNTS)


def _cached(compiled: Any) -> Any:
    """Turn on the disk cache of a kernel, and make it expire when a kernel that it imports changes."""
    namespace = compiled.py_func.__globals__
    archive = getattr(namespace.get("__loader__"), "archive", None)
    # With no writable folder for a cache, numba raises, and each process compiles for itself.
    with suppress(RuntimeError, OSError, ValueError):
        with _cache_home_for_zip(archive) if archive else nullcontext():
            compiled.enable_caching()
        # These attributes are private. Without them the cache still works, unless its files go bad.
        with suppress(AttributeError, OSError):
            index = compiled._cache._cache_file
            index._load_index = partial(_unless_outdated, index._load_index)
            compiled._cache.save_overload = partial(_unless_unwritable, compiled._cache.save_overload)
            # numba watches only the kernel's own file, so an edit to a step that it imports would go unseen.
            files = [archive] if archive else sorted(_imported_kernel_files(namespace, set()))
            index._source_stamp = (index._source_stamp, [os.stat(file).st_mtime_ns for file in files])
    return compiled


@contextmanager
def _cache_home_for_zip(archive: str) -> Iterator[None]:
    """Lead the cache of zipped source to NUMBA_CACHE_DIR or beside the zip, or raise OSError.

    numba would put it in the home folder without a test, and an executor often has none that it can write.
    """
    folder = os.environ.get("NUMBA_CACHE_DIR") or os.path.join(os.path.dirname(archive), ".lpa-spark-cache")
    os.makedirs(folder, exist_ok=True)
    before, os.environ["XDG_CACHE_HOME"] = os.environ.get("XDG_CACHE_HOME"), folder
    try:
        yield
    finally:
        del os.environ["XDG_CACHE_HOME"]
        if before is not None:
            os.environ["XDG_CACHE_HOME"] = before


def _unless_unwritable(save: Callable[..., None], *arguments: Any) -> None:
    """Save a compiled kernel if the disk allows it. The kernel runs either way."""
    with suppress(OSError):
        save(*arguments)


def _unless_outdated(load_index: Callable[[], dict[Any, Any]]) -> dict[Any, Any]:
    """Return a cache's index, or an empty one if it cannot be read.

    numba unpickles the index before it checks its age, and an old one may name classes that are gone.
    """
    try:
        return load_index()
    except (AttributeError, ImportError, TypeError, EOFError, OSError, pickle.UnpicklingError):
        return {}


def _imported_kernel_files(namespace: dict[str, Any], files: set[str]) -> set[str]:
    """Add to `files` those that define the kernels in a module's namespace, and the kernels they import."""
    for value in list(namespace.values()):
        if is_jitted(value) and value.py_func.__code__.co_filename not in files:
            files.add(value.py_func.__code__.co_filename)
            _imported_kernel_files(value.py_func.__globals__, files)
    return files


def was_missing_from_cache(compiled: Any) -> bool:
    """Return whether a kernel has a disk cache, and this process had to compile it all the same."""
    return bool(compiled.stats.cache_path and compiled.stats.cache_misses)


def thread_count() -> int:
    """Return the `threads` option, or else NUMBA_NUM_THREADS, which defaults to the usable cores."""
    return _threads.get() or int(numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]


@contextmanager
def using_threads(count: int | None) -> Iterator[None]:
    """Set the number of threads for the kernels that run inside this context. None changes nothing."""
    token = _threads.set(count or _threads.get())
    try:
        yield
    finally:
        _threads.reset(token)


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """Return the thread pool of a process. A forked child needs its own, since it inherits no threads."""
    return ThreadPoolExecutor(max(thread_count(), os.cpu_count() or 1), thread_name_prefix="lpa-spark")


def run_parallel(function: Callable[..., T], calls: Iterable[tuple[Any, ...]]) -> list[T]:
    """Call `function(*arguments)` for each of `calls` at once, the first on this thread."""
    first, *others = calls
    futures = [_pool(os.getpid()).submit(function, *arguments) for arguments in others]
    return [function(*first), *(future.result() for future in futures)]
