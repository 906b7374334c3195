"""This numba compiler pass treats every computed array index as unsigned.

numba tests every signed index for being negative, which takes about a sixth of a kernel's time. It leaves out
the test for an unsigned one, but mixing signed and unsigned numbers in the source makes floats. So in a
kernel, a computed index must never count from the end of an array.

This uses numba's private API. It changes no result, so `jit` imports it only on a tested version of numba.
"""

from functools import cache
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import ir
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.cpu import CPUTargetOptions
from numba.core.typed_passes import NopythonRewrites

from lpa_spark.core.progress import log


def _unsigned(kind: Any) -> Any:
    """Return the numba type of an index, with its integers made unsigned."""
    if isinstance(kind, types.Tuple | types.UniTuple):
        return types.BaseTuple.from_types([_unsigned(part) for part in kind.types])
    return types.uintp if isinstance(kind, types.Integer) else kind


@register_pass(mutates_CFG=False, analysis_only=False)
class _UnsignedIndices(FunctionPass):
    _name = "lpa_spark_unsigned_indices"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        """Retype each computed index. A constant one, as in `a[-1]`, is another step and stays as it is."""
        for step, signature in list(state.calltypes.items()):
            indexes = isinstance(step, ir.SetItem) or getattr(step, "op", None) == "getitem"
            if indexes and signature is not None and isinstance(signature.args[0], types.Array):
                array, index, *rest = signature.args
                del state.calltypes[step]
                state.calltypes[step] = signature.replace(args=(array, _unsigned(index), *rest))
        return True


class _WithUnsignedIndices(Compiler):
    """This is numba's default compiler, with the pass above."""

    def define_pipelines(self) -> list[Any]:
        (passes,) = super().define_pipelines()
        passes.add_pass_after(_UnsignedIndices, NopythonRewrites)
        passes.finalize()
        return [passes]


class ForwardIndexing(_WithUnsignedIndices):
    """This compiler has the pass if it works with the installed numba, and is otherwise the default one."""

    def define_pipelines(self) -> list[Any]:
        return super().define_pipelines() if _pass_works() else Compiler.define_pipelines(self)


@cache
def _pass_works() -> bool:
    """Try the pass on a tiny function. This happens once, before the first kernel that is not cached."""
    log.info("compiling kernels, which can take half a minute; later runs find them cached")

    def copy_down(values: np.ndarray, at: int) -> int:
        values[at - 1] = values[at]
        return values[0] + values[-1]

    try:
        return bool(numba.njit(pipeline_class=_WithUnsignedIndices)(copy_down)(np.arange(3), 1) == 3)
    except Exception as error:
        log.warning(f"kernels will be a little slower with numba {numba.__version__}: {type(error).__name__}")
        return False


NO_REFERENCE_COUNTS = {"_nrt": False} if hasattr(CPUTargetOptions, "_nrt") else {}
"""This private option of numba's leaves out the reference counts of arrays."""
