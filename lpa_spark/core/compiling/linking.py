"""These numba classes optimise a kernel once, together with all the kernels that it calls.

numba gives every function wrappers for Python and C, optimises it and makes machine code of it, and then
repeats the last two steps in each of its callers. Here a kernel that another one calls, a callee, is only
translated for LLVM. The kernel that Python calls, the entry, does the rest for all of them. That halves the
time to compile.

This uses numba's private API. It changes no result, so `jit` imports it only on a tested version of numba.
"""

import gc
from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

import numba
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Flags
from numba.core.registry import CPUDispatcher

from lpa_spark.core.compiling.indexing import ForwardIndexing
from lpa_spark.core.progress import log


class _Library(JITCodeLibrary):
    """Holds the code of one kernel, which is not optimised until an entry has linked it."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def list_dependencies(self) -> list[Any]:
        """Return each library that this one needs, after all that call it, as the linker requires."""
        return list(dict.fromkeys(reversed(self._linking_libraries)))[::-1]


class _CalleeLibrary(_Library):
    """Holds a callee, which has no machine code of its own."""

    def finalize(self) -> None:
        self._finalized = True


class _EntryLibrary(_Library):
    """Holds an entry, and a private copy of each function that it calls."""

    def finalize(self) -> None:
        self._linking_libraries = self.list_dependencies()
        super().finalize()

    def _optimize_final_module(self) -> None:
        # LLVM drops the unused arguments of a private function, and a tuple of arrays has dozens of them.
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr" and function.name.startswith("_ZN"):
                function.linkage = "internal"
        super()._optimize_final_module()


class _Flags(Flags):
    """Holds numba's options. It hashes them at each call that it types, which its own class does slowly."""

    def __hash__(self) -> int:
        return hash(tuple(sorted(_DEFAULT_FLAGS)))  # numba's own hash also goes by their names alone.

    def values(self) -> dict[str, Any]:
        return _DEFAULT_FLAGS | self._values


_DEFAULT_FLAGS = Flags().values()


class _Compiler(ForwardIndexing):
    """Compiles a kernel with `_Flags`."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.state.flags = _Flags(self.state.flags)


class _CalleeCompiler(_Compiler):
    """Translates a callee, and tells numba what a call to it must link."""

    def define_pipelines(self) -> list[Any]:
        # numba has copied the flags by now. Earlier, they would make it compile numpy's functions again.
        self.state.flags.no_compile = self.state.flags.no_cpython_wrapper = True
        return super().define_pipelines()

    def compile_extra(self, function: Any) -> Any:
        context = self.state.targetctx
        library = self.state.library = _CalleeLibrary(context.codegen(), function.__qualname__)
        result = super().compile_extra(function)._replace(entry_point=object())
        context.insert_user_function(
            result.entry_point, result.fndesc, [library, *library.list_dependencies()]
        )
        return result


class _EntryCompiler(_Compiler):
    """Compiles an entry with the garbage collector paused, which would take a tenth of the time."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _EntryLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()


class _Callee(CPUDispatcher):
    """Stands for a kernel in the kernels that call it. Python cannot call it."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Type a constant argument as a variable, since numba would compile a copy for each value."""
        return super().get_call_template(tuple(map(types.unliteral, args)), kws)

    def add_overload(self, result: Any) -> None:
        self.overloads[tuple(result.signature.args)] = result


class _Kernel(CPUDispatcher):
    """Is an entry when Python calls it, and a callee when a kernel does."""

    @cached_property
    def _callee(self) -> _Callee:
        return _Callee(self.py_func, {}, self.targetoptions, _CalleeCompiler)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._callee if _linking_works() else self)


def compile_lazily(function: Callable[..., Any], **options: Any) -> Any:
    """Return the kernel that `numba.njit` would, with these options."""
    compiler: Any = _choose_compiler
    return _Kernel(function, {}, {"nopython": True, "no_cfunc_wrapper": True, **options}, compiler)


def _choose_compiler(*arguments: Any, **keywords: Any) -> Any:
    return (_EntryCompiler if _linking_works() else ForwardIndexing)(*arguments, **keywords)


@cache
def _linking_works() -> bool:
    """Try these classes on two tiny functions, once, before the first kernel that is not cached."""
    try:
        double: Any = _Callee(lambda value: 2 * value, {}, {"nopython": True}, _CalleeCompiler)
        return bool(numba.njit(pipeline_class=_EntryCompiler)(lambda value: double(value) + 1)(3) == 7)
    except Exception as error:
        log.warning(
            f"kernels will compile more slowly with numba {numba.__version__}: {type(error).__name__}"
        )
        return False
