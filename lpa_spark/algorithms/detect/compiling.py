"""Compiles the kernels of `detect`'s later stages in a second process, since numba uses only one core.

That process runs those stages on a tiny graph, and the run then finds their kernels in numba's cache. If it
is late or fails, the run compiles them itself.
"""

import os
import subprocess
import sys
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from lpa_spark.algorithms.detect.array_backend import ArrayBackend
from lpa_spark.algorithms.detect.kernels import arrays, splitting
from lpa_spark.algorithms.detect.kernels.model import Model
from lpa_spark.algorithms.detect.kernels.overlap import ChanceTerms, strengths
from lpa_spark.core.compiling.jit import thread_count, was_missing_from_cache


def compile_ahead() -> None:
    """Start the second process if there is a core for it, and `arrays.build_graph` had to be compiled."""
    # In a program that embeds Python, the executable is that program.
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    if is_python and thread_count() > 1 and was_missing_from_cache(arrays.row_sums):
        _start_once()


@cache
def _start_once() -> None:
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    quiet = subprocess.DEVNULL
    with suppress(OSError):
        command = [sys.executable, "-P", "-m", __name__]
        process = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, env=environment)
        threading.Thread(target=process.wait, daemon=True).start()


def run_later_stages() -> None:
    """Split, test and vote on a graph of one edge, with the types of arguments that a real run has."""
    keys, indptr, same_label = np.arange(2), np.arange(3), np.zeros(2, np.int32)
    graph = arrays.build_graph(keys, indptr, keys[::-1], np.full(2, arrays.MAX_WEIGHT))
    backend = ArrayBackend(graph, len(keys))
    state = backend.summarise(arrays.build_label_sets(indptr, same_label, keys))
    backend.split(
        state, lambda totals: totals.size > 0, splitting.SplitTerms(splitting.BY_LIKELIHOOD, salt=0)
    )
    backend.collapse(state, state, ChanceTerms(threshold=1.0, count_prior=Model().count_prior()))
    backend.take_majority(backend.vote(None, state), quorum=1, state=state)
    strengths(graph, state.cover, roots=False)


if __name__ == "__main__":
    run_later_stages()
