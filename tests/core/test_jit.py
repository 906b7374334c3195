import gc
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import numba
import numpy as np
import pytest

from lpa_spark.core.compiling.jit import TESTED_NUMBA_VERSIONS, inlined

KERNEL = """
from typing import NamedTuple
from lpa_spark.core.compiling.jit import kernel

class {name}(NamedTuple):
    value: int

@kernel
def scaled(box):
    return {factor} * box.value

print(scaled({name}(7)))
"""


def test_the_cache_of_an_older_version_is_passed_over(tmp_path):
    def run(**words):
        (tmp_path / "kernels.py").write_text(KERNEL.format(**words))
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", "import kernels"]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    assert run(name="Old", factor=2) == "14\n"
    assert list((tmp_path / "cache").rglob("*.nbi"))
    assert run(name="Renamed", factor=3) == "21\n"


def test_a_constant_index_still_counts_from_the_end():
    ends = inlined(lambda values, at: (values[at], values[-1]))
    assert ends(np.array([4, 5, 6]), 1) == (5, 6)


@pytest.mark.skipif(numba.__version__ not in TESTED_NUMBA_VERSIONS, reason="numba.njit links callees itself")
def test_a_callee_is_translated_once_and_python_can_still_call_it():
    scale = inlined(lambda value, factor: value * factor)
    twice = inlined(lambda value: scale(value, 2))
    assert inlined(lambda value: twice(value) + scale(value, 3))(5) == 25
    assert len(scale._callee.signatures) == 1
    assert not scale.signatures
    assert scale(5, 4) == 20
    assert gc.isenabled()


def test_zipped_kernels_need_no_home_and_are_cached_beside_the_zip(tmp_path):
    with zipfile.ZipFile(tmp_path / "shipped.zip", "w") as archive:
        archive.writestr("kernels.py", KERNEL.format(name="Box", factor=2))
    environment = {key: value for key, value in os.environ.items() if "CACHE" not in key}
    program = f"import sys; sys.path.append({str(tmp_path / 'shipped.zip')!r}); import kernels"
    command = [sys.executable, "-c", program]
    assert subprocess.check_output(command, env=environment | {"HOME": "/dev/null/home"}, text=True) == "14\n"
    assert list(tmp_path.rglob("*.nbi"))


@pytest.mark.parametrize(
    "change",
    [
        "del numba.core.compiler_machinery.register_pass",
        "numba.core.compiler_machinery.PassManager.add_pass_after = None",
        "numba.core.compiler.CompileResult._replace = None",
    ],
)
def test_kernels_compile_though_numbas_private_api_has_changed(change):
    program = f"""
import numba, numpy
from numba.core.registry import cpu_target
cpu_target.target_context.refresh()
{change}
from lpa_spark.core.compiling.jit import inlined
pick = inlined(lambda values, at: values[at])
print(inlined(lambda values: pick(values, 1))(numpy.array([4, 5, 6])))
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "5\n"


def test_a_kernel_is_missing_from_the_cache_only_the_first_time(tmp_path):
    program = (
        "import numpy; from lpa_spark.core.compiling import jit\n"
        "from lpa_spark.algorithms.detect.kernels.arrays import row_sums\n"
        "row_sums(numpy.arange(2), numpy.arange(1)); print(jit.was_missing_from_cache(row_sums))"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    runs = [
        subprocess.check_output([sys.executable, "-c", program], env=environment, text=True) for _ in "12"
    ]
    assert runs == ["True\n", "False\n"]


def test_an_untested_numba_compiles_in_the_public_way(tmp_path):
    program = """
import logging, sys, numba, numpy
logging.basicConfig(stream=sys.stdout, format="%(message)s")
logging.getLogger("lpa_spark").setLevel(logging.INFO)
numba.__version__ = "0.999.0"
from lpa_spark.algorithms.detect.kernels.arrays import row_sums
print(row_sums(numpy.array([0, 2, 3]), numpy.array([4, 5, 6])).tolist())
assert type(row_sums) is type(numba.njit(lambda: 0)) and "_nrt" not in row_sums.targetoptions
assert not {"lpa_spark.core.compiling.linking", "lpa_spark.core.compiling.indexing"} & sys.modules.keys()
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    notice, sums = subprocess.check_output(
        [sys.executable, "-c", program], env=environment, text=True
    ).splitlines()
    assert notice.startswith("compiling kernels, which is slower with numba 0.999.0")
    assert sums == "[9, 6]"


def test_the_locked_numba_is_a_tested_one():
    pins = (Path(__file__).parents[2] / "requirements.lock").read_text().split()
    assert any(f"numba=={version}" in pins for version in TESTED_NUMBA_VERSIONS)
