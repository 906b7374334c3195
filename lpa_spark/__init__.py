"""lpa-spark finds overlapping communities by label propagation, on Spark or in memory.

Only the names in `__all__` are public. They load on first use, so that `lpa-spark --version` is quick and a
Spark worker imports no more than it runs.
"""

import importlib
from typing import TYPE_CHECKING, Any

from lpa_spark.errors import InputError, LpaSparkError, SetupError
from lpa_spark.version import __version__

if TYPE_CHECKING:
    from lpa_spark.api import copra, detect, lpa, olpc, slpa, spark_session
    from lpa_spark.results.loading import load
    from lpa_spark.results.result import Result
    from lpa_spark.tools.scores import score

__all__ = [
    "InputError",
    "LpaSparkError",
    "Result",
    "SetupError",
    "__version__",
    "copra",
    "detect",
    "load",
    "lpa",
    "olpc",
    "score",
    "slpa",
    "spark_session",
]

_HOMES = {"Result": "results.result", "load": "results.loading", "score": "tools.scores"}


def _load_on_first_use(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES.get(name, 'api')}"), name)


if not TYPE_CHECKING:  # A type checker that saw this would accept any misspelt name.
    __getattr__ = _load_on_first_use


def __dir__() -> list[str]:
    return __all__
