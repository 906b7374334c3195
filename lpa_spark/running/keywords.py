"""This module gives types to the arguments that several public functions share.

A public function names its own keywords, and takes the shared ones as `**options: Unpack[...]`, which editors
and mypy expand. Their defaults, help and checks are those of the flags, and a test keeps the two equal.
"""

import dataclasses
import inspect
import os
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypeAlias, TypedDict, TypeVar

from lpa_spark.core.options import Options
from lpa_spark.core.spelling import python_caller

if TYPE_CHECKING:
    import networkx as nx
    import numpy as np
    import pandas as pd
    import pyarrow as pa
    from graphframes import GraphFrame
    from pyspark.sql import DataFrame
    from scipy.sparse import sparray, spmatrix

    from lpa_spark.results.result import Result

Function = TypeVar("Function", bound=Callable[..., Any])


class ArrowStream(Protocol):
    """This is any table with Arrow's stream interface, such as those of polars and DuckDB."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


class IgraphGraph(Protocol):
    """This is a graph of igraph, which need not be installed."""

    def get_edgelist(self) -> Any: ...


Path: TypeAlias = str | os.PathLike[str]
Table: TypeAlias = "pd.DataFrame | pa.Table | DataFrame | ArrowStream"
Matrix: TypeAlias = "sparray | spmatrix | np.ndarray"
GraphSource: TypeAlias = "Path | Table | GraphFrame | nx.Graph | IgraphGraph | Matrix | Iterable[Any]"
CoverSource: TypeAlias = "Result | Path | Table | Mapping[Any, Any] | Iterable[Any]"
Columns: TypeAlias = str | int | Sequence[str | int]
VertexValues: TypeAlias = "Path | Table | Mapping[Any, Any] | pd.Series"
Engine: TypeAlias = Literal["graphframes", "memory", "auto"]
Direction: TypeAlias = Literal["along", "against"]
Update: TypeAlias = Literal["sync", "waves", "async"]


class ReadKeywords(TypedDict, total=False):
    """These keywords say how to read a graph, as `ReadOptions` defines them."""

    weighted: bool | None
    weight_column: str | None
    count_repeats: bool
    columns: str | Sequence[str | int] | None
    format: str | None
    separator: str | None
    encoding: str | None
    header: bool | None
    skip_lines: int | None
    comments: bool | None
    quotes: bool
    decimal: Literal["point", "comma"] | None
    sheet: str | None
    two_mode: bool | None
    vertices: "Path | Table | Iterable[Any] | None"


class JobKeywords(ReadKeywords, total=False):
    """These keywords also say how a run is carried out, as `RunOptions` defines them."""

    engine: Engine
    previous: "CoverSource | None"
    community_column: Columns | None
    threads: int | None
    checkpoint_dir: Path | None
    checkpoint_every: int
    resume: bool
    spark_rounds: Literal["auto", "graphframes", "blocks", "jvm"]
    broadcast_limit: int


def public(*shared: type[Options]) -> Callable[[Function], Function]:
    """Mark a function as public, so that its messages speak of keywords instead of flags.

    The `shared` options, which it takes as `**options`, are also shown in its signature and in `help`.
    """

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        fields = [
            f for group in shared for f in dataclasses.fields(group) if f.name not in signature.parameters
        ]
        others = [
            inspect.Parameter(f.name, inspect.Parameter.KEYWORD_ONLY, default=f.default) for f in fields
        ]
        function.__signature__ = signature.replace(parameters=[*own, *others])  # type: ignore[attr-defined]
        if fields and function.__doc__:
            entries = "\n".join(map(_docstring_entry, fields))
            function.__doc__ = f"{inspect.getdoc(function)}\n\nOther Parameters\n----------------\n{entries}"
        return python_caller()(function)

    return decorate


def given_keywords(arguments: Mapping[str, Any], *positional: str) -> dict[str, Any]:
    """Return a public function's keywords from its `locals()`: the named ones and those in `**options`."""
    named = {name: value for name, value in arguments.items() if name not in (*positional, "options")}
    return named | arguments.get("options", {})


def _docstring_entry(field: dataclasses.Field[Any]) -> str:
    text = textwrap.fill(field.metadata["spec"].help_in_python(field.default), 100)
    return f"{field.name} : default {field.default!r}\n{textwrap.indent(text, '    ')}"
