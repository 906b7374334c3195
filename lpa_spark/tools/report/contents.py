"""This module defines what a report shows, which is bounded in size however large the cover is."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lpa_spark.core.graph import Graph

LISTED_MEMBERSHIPS = 1_500_000
"""A page lists at most this many. With integer names each takes six or seven bytes, so 10 MB in all."""
MAPPED_COMMUNITIES = 150
"""The map draws this many of the largest communities. More discs would be too small to click."""
TITLE_MEMBERS = 3
"""A community is named after this many of its members, which fit on one line of the panel."""


@dataclass
class Aggregates:
    """This holds the counts over a whole cover, and as many of its memberships as a page can list."""

    rows: pd.DataFrame
    """The columns are vertex, community and strength. A vertex that is here has all its memberships."""
    sizes: pd.Series
    """The true size of each community in `rows` or on the map, by id, the largest first."""
    size_counts: pd.Series
    """The number of communities of each size."""
    vertex_counts: pd.Series
    """The number of vertices with each number of memberships."""
    links: np.ndarray
    """Each two of the largest communities have this many edges or, without a graph, shared vertices."""
    table: pd.DataFrame
    """These are the known columns of the table of communities, and any `parent`, in the order of `sizes`."""

    @property
    def complete(self) -> bool:
        """Return whether every membership of the cover is listed."""
        return len(self.rows) == histogram_sum(self.vertex_counts)


def histogram_sum(counts: pd.Series) -> int:
    """Return the sum of the values that a histogram counts."""
    return int((counts * counts.index).sum())


def listed_vertices(vertex_counts: pd.Series) -> int:
    """Return how many vertices fit on a page, if those with the most memberships come first."""
    room, listed = LISTED_MEMBERSHIPS, 0
    for memberships, vertices in vertex_counts.sort_index(ascending=False).items():
        taken = min(vertices, room // memberships)
        room, listed = room - taken * memberships, listed + taken
        if taken < vertices:
            break
    return int(listed)


@dataclass
class Contents:
    """This holds all that the plots and the page are made from.

    They refer to a vertex by its position in `names`, and to a community by its rank in size.
    """

    aggregates: Aggregates
    graph: Graph | None
    run: dict[str, Any]
    """This is the content of run.json, or empty for another program's cover."""
    title: str
    summary: list[tuple[str, str]]
    warnings: list[str] = field(default_factory=list)
    levels: list["Contents"] = field(default_factory=list)
    """A result that has levels has contents for each, finest first."""

    @cached_property
    def names(self) -> pd.Index:
        """Return the names of the listed vertices, sorted."""
        return pd.Index(self.aggregates.rows["vertex"].unique()).sort_values()

    @cached_property
    def memberships(self) -> pd.DataFrame:
        """Return the listed memberships by number, in order of vertex and then of falling strength."""
        rows = self.aggregates.rows
        vertex, strength = self.names.get_indexer(rows["vertex"]), rows["strength"].to_numpy(float)
        community = self.aggregates.sizes.index.get_indexer(rows["community"])
        numbered = pd.DataFrame({"vertex": vertex, "community": community, "strength": strength})
        return numbered.iloc[np.lexsort((community, -strength, vertex))].reset_index(drop=True)

    @cached_property
    def counts(self) -> np.ndarray:
        """Return each listed vertex's number of memberships."""
        return np.bincount(self.memberships["vertex"], minlength=len(self.names))

    @cached_property
    def degrees(self) -> np.ndarray:
        """Return each listed vertex's degree, or zero where the graph is absent or lacks the vertex."""
        if self.graph is None or self.names.empty:
            return np.zeros(len(self.names), int)
        return np.append(self.graph.degrees, 0)[self.graph.positions(self.names.to_numpy())]

    @cached_property
    def titles(self) -> list[list[str]]:
        """Return each community's name: its most central members or, without a graph, its strongest."""
        table = self.aggregates.table
        central = table.get("central_members", pd.Series(None, table.index, object))
        titles = [list(map(str, names[:TITLE_MEMBERS])) if np.ndim(names) else [] for names in central]
        unnamed = self.memberships[central.isna().to_numpy()[self.memberships["community"]]]
        ranked = unnamed.sort_values("strength", ascending=False, kind="stable")
        strongest = ranked.groupby("community").head(TITLE_MEMBERS)
        for rank, name in zip(strongest["community"], self.names[strongest["vertex"]], strict=True):
            titles[rank].append(str(name))
        return [names or [f"Community {name}"] for names, name in zip(titles, table.index, strict=True)]

    def shares(self, vertex: int) -> list[tuple[int, float]]:
        """Return the vertex's communities, each with its part of the vertex's whole strength."""
        rows = self.memberships.iloc[slice(*self.memberships["vertex"].searchsorted([vertex, vertex + 1]))]
        strengths = rows["strength"] if rows["strength"].any() else rows["strength"] + 1
        return list(zip(rows["community"], strengths / strengths.sum(), strict=True))
