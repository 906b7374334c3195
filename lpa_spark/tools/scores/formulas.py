"""This module computes Qov, EQ, modularity and conductance from sums over each community.

The formulas use operators only, so they serve NumPy's arrays and Spark's columns alike.

V. Nicosia, G. Mangioni, V. Carchiolo and M. Malgeri, J. Stat. Mech. P03024 (2009), for Qov, with the
conventions of Gregory's COPRA program. H. Shen, X. Cheng, K. Cai and M.-B. Hu, Physica A 388, 1706 (2009),
for EQ.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from lpa_spark.core.progress import log
from lpa_spark.errors import InputError


class Totals(NamedTuple):
    """These are the graph's number of vertices, number of edges and total weight."""

    vertices: int
    edges: int
    weight: float


class Sizes(NamedTuple):
    """These are counts over the cover, once it is restricted to the graph's vertices."""

    communities: int
    non_singleton_communities: int
    largest_community: int
    memberships: int
    covered_vertices: int
    overlapping_vertices: int


def belonging(count: Any, exp: Callable[[Any], Any]) -> Any:
    """Return Qov's weight for each membership of a vertex that has `count` of them.

    This is the logistic function of f(x) = 60x - 30, as in Gregory's program, at the share x = 1 / count.
    """
    return 1 / (1 + exp(30 - 60 / count))


def vertex_terms(count: Any, s: Any, degree: Any, strength: Any) -> dict[str, Any]:
    """Return what a vertex, whose `belonging` is `s`, adds to the sums of each of its communities."""
    return {
        "s": s,
        "degree_s": degree * s,
        "degree_s2": degree * s * s,
        "degree": degree,
        "degree_share": degree / count,
        "strength": strength,
        "strength_share": strength / count,
    }


EDGE_SUMS = ("inner_s", "inner_share", "inner_weight_share", "inner_weight")


def edge_terms(s_product: Any, count_product: Any, weight: Any) -> tuple[Any, Any, Any, Any]:
    """Return what an edge adds to the EDGE_SUMS of each community that holds both its ends."""
    return s_product, 1 / count_product, weight / count_product, weight


def modularities(sums: Any, totals: Totals) -> dict[str, Any]:
    """Return each community's term of the three modularities."""
    m, weight = totals.edges, totals.weight
    expected_s = (sums["s"] * sums["degree_s"] - sums["degree_s2"]) / (totals.vertices - 1)
    return {
        "qov": sums["inner_s"] / m - (expected_s / (2 * m)) ** 2,
        "eq": sums["inner_share"] / m - (sums["degree_share"] / (2 * m)) ** 2,
        "modularity": sums["inner_weight_share"] / weight - (sums["strength_share"] / (2 * weight)) ** 2,
    }


class Cuts(NamedTuple):
    """Each community's conductance is its `cut` divided by its `volume`, where that is `defined`."""

    cut: Any
    volume: Any
    """This is the strength of the community or that of the rest, whichever is less."""
    defined: Any
    """This is true if both sides have edges."""


def conductance(sums: Any, totals: Totals, least: Callable[[Any, Any], Any]) -> Cuts:
    """Return the parts of each community's conductance. `least` is the minimum of arrays or columns."""
    volume = least(sums["strength"], 2 * totals.weight - sums["strength"])
    defined = (sums["degree"] < 2 * totals.edges) & (volume > 0)
    return Cuts(cut=sums["strength"] - 2 * sums["inner_weight"], volume=volume, defined=defined)


WITHOUT_EDGES = {"qov": 0.0, "eq": 0.0, "modularity": 0.0, "conductance": None}


def size_scores(sizes: Sizes, totals: Totals, named: int) -> dict[str, Any]:
    """Return the counts that go with the scores, and warn of vertices that the graph lacks.

    `named` is the number of vertices in the cover, whether the graph has them or not.
    """
    if not sizes.covered_vertices:
        raise InputError("none of the cover's vertices is in the graph; do both use the same names?")
    if unknown := named - sizes.covered_vertices:
        log.warning(f"{unknown:,} of the cover's vertices are not in the graph, so its scores omit them")
    return {
        "vertices": totals.vertices,
        "edges": totals.edges,
        **sizes._asdict(),
        "overlap": sizes.memberships / sizes.covered_vertices,
        "unknown_vertices": unknown,
    }
