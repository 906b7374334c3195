"""This module decides which columns of a table hold the vertices and their communities.

A known name decides first. Failing that the values do: vertices mostly differ, and communities recur.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from lpa_spark.core.progress import log
from lpa_spark.errors import InputError
from lpa_spark.formats.columns.choose import find_column, listing
from lpa_spark.formats.covers.records import find_named
from lpa_spark.formats.covers.request import Request

VERTEX_NAMES = (
    *("vertex", "vertexid", "node", "nodeid", "id", "member", "members", "name", "vertices", "nodes"),
    *("vertexname", "nodename", "sharedname"),
)
COMMUNITY_NAMES = (
    *("community", "communityid", "cluster", "clusterid", "modularityclass", "module", "moduleid"),
    *("partition", "membership", "communities", "comm", "group", "groupid", "class"),
)
VALUE_NAMES = ("value", "community", "class", "mode", "seed", "group", "cluster", "category", "type")
"""These come first for seeds, modes and classes."""
CLASS_NAMES = (
    *("label", "faction", "club", "party", "department", "team", "block", "category", "truth"),
    *("groundtruth", "component", "louvain", "leiden"),
)
"""These often head known communities, but count only where the values bear them out."""


def choose_columns(frame: pd.DataFrame, where: str, request: Request) -> tuple[int, int]:
    """Return the positions of the vertices and of their communities, or raise InputError if in doubt."""
    names = [str(name) for name in frame.columns]
    if len(names) < 2:
        raise InputError(f"{where} needs two columns: a vertex and its community")
    given = [find_column(name, names, where) for name in request.columns or ()]
    if len(given) == 2 and given[0] == given[1]:
        raise InputError(f"{where}: {request.column_option_name} names one column twice")
    preferred = VALUE_NAMES if request.wants_values else ()
    community = given[-1] if given else find_named(names, (*preferred, *COMMUNITY_NAMES))
    others = ["" if i == community else name for i, name in enumerate(names)]
    vertex = given[0] if given[1:] else find_named(others, VERTEX_NAMES)
    if vertex is None:
        vertex = _guess_vertices(frame, community, request)
    if community is None:
        community = _guess_communities(frame, vertex, where, request)
    if not given and len(names) > 2 and names[community] != "community":
        _report_choice(frame, vertex, community, where, request)
    return vertex, community


def count_distinct(values: pd.Series) -> int:
    """Count a column's different values. Fractions are measurements, and count as none."""
    values = values.explode().dropna()
    numbers = pd.to_numeric(values.head(1000).astype(str).str.replace(",", "."), errors="coerce")
    if numbers.notna().all() and (numbers != np.floor(numbers)).any():
        return 0
    return values.astype(str).nunique()


def recurs(values: pd.Series) -> bool:
    """Tell whether a column could hold communities: its values are shared by two rows or more on average."""
    return 0 < 2 * count_distinct(values) <= values.explode().count()


def _guess_vertices(frame: pd.DataFrame, community: int | None, request: Request) -> int:
    """Return the first column that has nearly as many different values as any."""
    counts = {i: count_distinct(frame.iloc[:, i]) for i in range(frame.shape[1]) if i != community}
    # There may be more classes than vertices, so of two columns the first is taken without counting.
    if request.role == "classes" and frame.shape[1] == 2:
        return next(iter(counts))
    likely = [i for i, count in counts.items() if 2 * count > max(counts.values())] or list(counts)
    # An unnamed first column numbers the rows, unless nothing else could be the vertices.
    has_row_numbers = likely[0] == 0 and _is_unnamed(frame.columns[0]) and frame.shape[1] > 2
    return likely[1] if has_row_numbers and likely[1:] else likely[0]


def _is_unnamed(name: Any) -> bool:
    return str(name) in ("", "Unnamed: 0")


def _guess_communities(frame: pd.DataFrame, vertex: int, where: str, request: Request) -> int:
    """Return the only column whose values recur. Gephi's Label, which holds names, does not."""
    names = [str(name) for name in frame.columns]
    others = [i for i in range(len(names)) if i != vertex]
    others = [i for i in others if i or not _is_unnamed(names[0])] or others
    if len(others) == 1:
        return others[0]
    recurring = [i for i in others if recurs(frame.iloc[:, i])]
    recurring = [i for i in recurring if count_distinct(frame.iloc[:, i]) > 1] or recurring
    label = find_named([names[i] if i in others else "" for i in range(len(names))], ["label"])
    if len(recurring) == 1 or label in recurring:
        return label if label in recurring else recurring[0]
    # The labels of a few seeds may all differ, so no value need recur. Where several columns fit,
    # `_report_choice` warns.
    if request.wants_values:
        if recurring:
            return recurring[0]
        return others[0] if label is None else label
    choices = _describe(frame, recurring) if recurring else listing(names)
    raise InputError(
        f"{where}: cannot tell which of the columns {choices} holds the communities. {request.advice}"
    )


def _describe(frame: pd.DataFrame, positions: Sequence[int]) -> str:
    """Name some columns, each with its number of different values."""
    shown = (
        f"{str(frame.columns[i])!r} ({count_distinct(frame.iloc[:, i]):,} values)" for i in positions[:8]
    )
    return ", ".join(shown)


def _report_choice(frame: pd.DataFrame, vertex: int, community: int, where: str, request: Request) -> None:
    """Log the columns that were chosen, as a warning if another one would have done as well."""
    names = [str(name) for name in frame.columns]
    known = (*COMMUNITY_NAMES, *CLASS_NAMES, *VALUE_NAMES)
    by_name = find_named([names[community]], known) is not None
    others = [i for i in range(len(names)) if i not in (vertex, community)]
    others = [i for i in others if not by_name or find_named([names[i]], known) is not None]
    rivals = [i for i in others if recurs(frame.iloc[:, i]) and count_distinct(frame.iloc[:, i]) > 1]
    choice = f"{where}: taking the vertices from column {names[vertex]!r}, "
    choice += f"and the {request.role} from {names[community]!r}"
    if rivals:
        log.warning(f"{choice}, though {_describe(frame, rivals)} would also fit. {request.advice}")
    else:
        log.info(choice)
