"""This module makes the table of communities for a cover in pandas."""

import numpy as np
import pandas as pd
import pyarrow as pa

from lpa_spark.core.compiling.jit import inlined, kernel
from lpa_spark.core.graph import Graph
from lpa_spark.core.rows import row_starts
from lpa_spark.engines.summary import CENTRAL_MEMBERS, FixedPoint


def count_members(memberships: pd.DataFrame) -> pa.Table:
    """Return the columns of the table that need no graph."""
    shared = memberships["vertex"].duplicated(keep=False).groupby(memberships["community"])
    counts = shared.agg(size="size", shared_members="sum").reset_index()
    return pa.table({name: pa.array(column) for name, column in counts.items()})


def summarise(graph: Graph, memberships: pd.DataFrame) -> pa.Table:
    """Return a row for each community, in order of id. Vertices that the graph lacks are left out.

    Of equally central members the first listed wins, so list each community's members in order of name.
    """
    ids, sizes, members = _group_members(graph, memberships)
    starts = row_starts(sizes)
    is_shared = np.bincount(members) > 1
    shared_members = np.add.reduceat(is_shared[members], starts[:-1], dtype=np.int64)

    weights = np.empty(0) if graph.weights is None else graph.weights
    form = FixedPoint.for_graph(graph.m, weights.max() if len(weights) else 1.0)
    centrality, inner, volume, total = _add_digits(
        graph.indptr, graph.indices, weights, form.unit, form.base, starts, members
    )
    # Each row of these sums is a high and a low digit.
    boundary = form.in_units(*(volume - inner).T)
    smaller_side = np.minimum(form.in_units(*volume.T), form.in_units(*(total - volume).T))

    named = row_starts(np.minimum(sizes, CENTRAL_MEMBERS))
    central = graph.names.take(members[_most_central(centrality, starts, named)])
    with np.errstate(invalid="ignore", over="ignore"):
        columns = {
            "community": pa.array(ids),
            "size": sizes,
            "shared_members": shared_members,
            "internal_weight": form.in_units(*inner.T) / 2 * form.unit,
            "boundary_weight": boundary * form.unit,
            "conductance": pa.array(boundary / smaller_side, mask=smaller_side == 0),
            "central_members": pa.ListArray.from_arrays(named.astype(np.int32), central),
        }
    return pa.table(columns)


def _group_members(graph: Graph, memberships: pd.DataFrame) -> tuple[pd.Index, np.ndarray, np.ndarray]:
    """Return the communities' ids in order, their sizes, and their members' numbers, one after the other."""
    vertices = graph.positions(memberships["vertex"]).astype(np.int32)
    known = slice(None) if vertices.min(initial=0) >= 0 else vertices >= 0
    communities = memberships["community"].iloc[known]
    numbers, ids = pd.factorize(communities, sort=True)
    order = slice(None) if communities.is_monotonic_increasing else np.argsort(numbers, kind="stable")
    return ids, np.bincount(numbers), vertices[known][order]


@inlined
def _digits(weights: np.ndarray, arc: int, unit: float, base: float) -> tuple[int, int]:
    """Return the high and the low digit of an arc's weight, which is 1 if there are no weights."""
    scaled = (weights[arc] if len(weights) else 1.0) / unit * base
    return int(scaled), int((scaled - int(scaled)) * base)


@kernel
def _add_digits(
    indptr: np.ndarray,
    indices: np.ndarray,
    weights: np.ndarray,
    unit: float,
    base: float,
    starts: np.ndarray,
    members: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return each member's weight inside its community, as `FixedPoint.in_units` gives it, and three sums.

    The sums are digits: of the arcs inside each community, of all arcs of its members, and of all arcs.
    """
    centrality = np.zeros(len(members), np.float64)
    inner, volume = np.zeros((len(starts) - 1, 2), np.int64), np.zeros((len(starts) - 1, 2), np.int64)
    latest_community = np.zeros(len(indptr), np.int32)
    for community in range(len(starts) - 1):
        rows = range(starts[community], starts[community + 1])
        for row in rows:
            latest_community[members[row]] = community + 1
        for row in rows:
            inner_high = inner_low = 0
            for arc in range(indptr[members[row]], indptr[members[row] + 1]):
                high, low = _digits(weights, arc, unit, base)
                is_inside = latest_community[indices[arc]] == community + 1
                volume[community, 0] += high
                volume[community, 1] += low
                inner_high += high * is_inside
                inner_low += low * is_inside
            inner[community, 0] += inner_high
            inner[community, 1] += inner_low
            centrality[row] = (inner_high + inner_low / base) / base
    total = np.zeros(2, np.int64)
    for arc in range(len(indices)):
        high, low = _digits(weights, arc, unit, base)
        total[0] += high
        total[1] += low
    return centrality, inner, volume, total


@kernel
def _most_central(centrality: np.ndarray, starts: np.ndarray, named: np.ndarray) -> np.ndarray:
    """Return the rows of each community's most central members, best first, at the offsets in `named`."""
    best = np.zeros(named[len(named) - 1], np.int64)
    is_taken = np.zeros(len(centrality), np.bool_)
    for community in range(len(starts) - 1):
        for place in range(named[community], named[community + 1]):
            greatest = -1.0
            for row in range(starts[community], starts[community + 1]):
                if not is_taken[row] and centrality[row] > greatest:
                    best[place], greatest = row, centrality[row]
            is_taken[best[place]] = True
    return best
