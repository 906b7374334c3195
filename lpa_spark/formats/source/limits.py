"""These limits say how much a reader accepts before it refuses."""

import contextlib
from pathlib import Path

import psutil

from lpa_spark.core.spelling import option_value
from lpa_spark.errors import InputError

LINE_BYTES = 16 << 20
QUOTED_LINES = 100
NESTING = 100
FOLDER_DEPTH = 16
DECLARED_VERTICES = 2**31 - 1

# The peak of a whole run on the memory engine, not only of reading.
BYTES_PER_EDGE = 100
BYTES_PER_VERTEX = 200

_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def memory_budget() -> int:
    """Return the bytes that this process may use, within the machine's, the container's and its own limit."""
    process = psutil.Process()
    used = process.memory_info()
    budgets = [psutil.virtual_memory().available + used.rss]
    for path in _CGROUP_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            budgets.append(int(Path(path).read_text()))
    if hasattr(psutil, "RLIMIT_AS") and (cap := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        budgets.append(cap - used.vms + used.rss)
    return int(min(budgets))


def require_memory(needed: int, what: str, budget: int | None = None) -> None:
    """Refuse `what` while there is still memory to say so."""
    budget = memory_budget() if budget is None else budget
    if needed > budget:
        raise InputError(
            f"{what} would need about {needed / 2**30:,.1f} GB of memory, and {budget / 2**30:,.1f} GB is "
            f"free. Run it with {option_value('engine', 'graphframes')}, as an edge list in UTF-8 text or "
            "Parquet, which Spark reads in parallel."
        )


def check_declared(vertices: int, where: str, in_memory: bool = True) -> None:
    """Refuse the number of vertices that a header declares, before anything of that size is made."""
    if vertices > DECLARED_VERTICES:
        raise InputError(f"{where} declares {vertices:,} vertices, and the limit is {DECLARED_VERTICES:,}")
    if in_memory:
        require_memory(vertices * BYTES_PER_VERTEX, f"{where} declares {vertices:,} vertices, which")
