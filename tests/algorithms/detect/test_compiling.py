import json
import subprocess
import sys

import pytest

from lpa_spark.algorithms.detect import compiling
from lpa_spark.core.compiling.jit import using_threads

SIGNATURES = """
import json, sys
from numba.extending import is_jitted
import lpa_spark
from lpa_spark.algorithms.detect import compiling

def list_signatures():
    modules = [module for name, module in list(sys.modules.items()) if name.startswith("lpa_spark")]
    kernels = [value for module in modules for value in vars(module).values() if is_jitted(value)]
    return sorted({f"{kernel.__name__}{types}" for kernel in kernels for types in kernel.signatures})
"""
RING_OF_CLIQUES = """
edges = [(8 * c + a, 8 * c + b) for c in range(5) for a in range(8) for b in range(a)]
lpa_spark.detect(edges + [(8 * c, (8 * c + 9) % 40) for c in range(5)], engine="memory")
"""


def signatures_after(code):
    program = f"{SIGNATURES}\n{code}\nprint(json.dumps(list_signatures()))"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    return set(json.loads(done.stdout))


def test_the_second_process_compiles_only_what_a_run_goes_on_to_use():
    used, ahead = signatures_after(RING_OF_CLIQUES), signatures_after("compiling.run_later_stages()")
    assert any(signature.startswith("_divide_in_place") for signature in ahead)
    assert ahead <= used


@pytest.mark.parametrize(
    ("was_missing", "threads", "executable", "starts"),
    [(True, 2, "python3", 1), (False, 2, "python3", 0), (True, 1, "python3", 0), (True, 2, "qgis", 0)],
)
def test_it_starts_once_and_only_where_it_can_help(monkeypatch, was_missing, threads, executable, starts):
    commands = []

    def fail_to_start(command, **_):
        commands.append(command)
        raise OSError("no such program")

    monkeypatch.setattr(compiling, "was_missing_from_cache", lambda _: was_missing)
    monkeypatch.setattr(subprocess, "Popen", fail_to_start)
    monkeypatch.setattr(sys, "executable", executable)
    compiling._start_once.cache_clear()
    with using_threads(threads):
        compiling.compile_ahead()
        compiling.compile_ahead()
    assert commands == [[executable, "-P", "-m", compiling.__name__]] * starts
