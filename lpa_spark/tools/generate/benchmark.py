"""This module makes LFR graphs, whose degrees and community sizes follow power laws."""

from typing import NamedTuple, TypedDict, Unpack

import numpy as np
import pandas as pd

from lpa_spark.core.options import refuse_unknown
from lpa_spark.core.progress import log
from lpa_spark.errors import InputError
from lpa_spark.formats.source.limits import memory_budget
from lpa_spark.running.keywords import public
from lpa_spark.tools.generate import edge_set
from lpa_spark.tools.generate.communities import plant
from lpa_spark.tools.generate.degrees import draw_degrees, inner_degrees
from lpa_spark.tools.generate.options import LfrOptions
from lpa_spark.tools.generate.weights import fit_weights
from lpa_spark.tools.generate.wiring import Wiring, share_a_community, wire

DEGREE_TOLERANCE = 0.05
MU_TOLERANCE = 0.02
"""These bound the misses that the docs allow: of the mean degree as a share of k, and of mu."""
_BYTES_PER_EDGE = _BYTES_PER_MEMBERSHIP = 100
_ATTEMPTS = 5
"""Only a small graph misses by chance, so this many misses in a row mean that the parameters do not fit."""
_MOVED_SHARE = 0.02
"""A warning is logged if more than this share of the edges had an end moved."""


class Benchmark(NamedTuple):
    """This is a graph on the vertices 1 to N, with its planted communities."""

    edges: pd.DataFrame
    """This has the columns src, dst and, with `muw`, weight. Each edge stands once."""
    truth: pd.DataFrame
    """This has the columns vertex and community."""


class _Draw(NamedTuple):
    """This is one attempt at a graph, on vertices from 0.

    `inside` marks the edges within a community. `owner` and `community` list the memberships. `moved` counts
    the edges that could not be wired as drawn.
    """

    src: np.ndarray
    dst: np.ndarray
    inside: np.ndarray
    owner: np.ndarray
    community: np.ndarray
    moved: int


class _NoKeywords(TypedDict):
    """This lets mypy reject an unknown keyword, which still raises InputError when the code runs."""


@public()
def lfr(
    *,
    n: int = 1000,
    k: float = 20.0,
    maxk: int = 50,
    mu: float = 0.1,
    minc: int = 20,
    maxc: int = 100,
    on: int = 0,
    om: int = 2,
    t1: float = 2.0,
    t2: float = 1.0,
    muw: float | None = None,
    beta: float = 1.5,
    seed: int = 0,
    **options: Unpack[_NoKeywords],
) -> Benchmark:
    """Make an LFR benchmark graph with planted communities, which may overlap.

    The graph is simple. Its mean degree is within 5% of `k`, and its share of edges between communities is
    within 0.02 of `mu`.

    Parameters
    ----------
    n : int, default 1000
        The number of vertices.
    k : float, default 20.0
        The mean degree.
    maxk : int, default 50
        The greatest degree.
    mu : float, default 0.1
        The share of a vertex's edges that go to vertices with which it shares no community.
    minc : int, default 20
        The least size of a community.
    maxc : int, default 100
        The greatest size of a community.
    on : int, default 0
        The number of overlapping vertices.
    om : int, default 2
        The number of memberships of each overlapping vertex.
    t1 : float, default 2.0
        The degrees follow a power law with the exponent -t1.
    t2 : float, default 1.0
        The communities' sizes follow a power law with the exponent -t2.
    muw : float, optional
        Add weights, with this share of a vertex's strength on its edges between communities.
    beta : float, default 1.5
        With `muw`, a vertex's strength is its degree to this power.
    seed : int, default 0
        The same seed gives the same graph, with the same versions of lpa-spark and NumPy.

    Returns
    -------
    Benchmark
        A named pair of pandas DataFrames: `edges` (src, dst and perhaps weight), on the vertices 1 to n,
        and `truth` (vertex and community).

    Raises
    ------
    InputError
        If the parameters allow no such graph. The message says what to change.

    Examples
    --------
    >>> from lpa_spark.generate import lfr
    >>> edges, truth = lfr(n=500, k=10, maxk=30, on=50, om=3, seed=1)
    >>> list(edges.columns), truth["vertex"].nunique(), len(truth)
    (['src', 'dst'], 500, 600)

    References
    ----------
    A. Lancichinetti and S. Fortunato, "Benchmarks for testing community detection algorithms on directed
    and weighted graphs with overlapping communities", Phys. Rev. E 80, 016118 (2009).
    """
    refuse_unknown("lfr", options, LfrOptions)
    wanted = LfrOptions(
        n=n,
        k=k,
        maxk=maxk,
        mu=mu,
        minc=minc,
        maxc=maxc,
        on=on,
        om=om,
        t1=t1,
        t2=t2,
        muw=muw,
        beta=beta,
        seed=seed,
    )
    _check_memory(wanted)
    rng = np.random.default_rng(wanted.seed)
    draw = _acceptable_draw(wanted, rng)
    if draw.moved > _MOVED_SHARE * len(draw.src):
        log.warning(
            f"the degrees drawn fit no simple graph, so {draw.moved / len(draw.src):.0%} of the edges "
            "had an end moved to another vertex; a lower maxk or a higher maxc avoids that"
        )
    edges = pd.DataFrame({"src": draw.src + 1, "dst": draw.dst + 1}, copy=False)
    if wanted.muw is not None:
        edges["weight"] = fit_weights(draw.src, draw.dst, draw.inside, wanted.muw, wanted.beta)
    truth = pd.DataFrame({"vertex": draw.owner + 1, "community": draw.community})
    return Benchmark(edges, truth.sort_values(["community", "vertex"], ignore_index=True))


def _check_memory(options: LfrOptions) -> None:
    """Refuse a graph that would not fit in memory, before any of it is drawn."""
    edges = options.n * options.k / 2
    needed = edges * _BYTES_PER_EDGE + options.memberships * _BYTES_PER_MEMBERSHIP
    if needed > memory_budget():
        raise InputError(f"{edges:,.0f} edges need about {needed / 1e9:,.0f} GB of memory; lower N or k")


def _acceptable_draw(options: LfrOptions, rng: np.random.Generator) -> _Draw:
    """Draw graphs until one has the wanted mean degree and mu, which a small graph may miss by chance."""
    for _ in range(_ATTEMPTS):
        draw = _draw(options, rng)
        k, mu = 2 * len(draw.src) / options.n, np.count_nonzero(~draw.inside) / max(len(draw.src), 1)
        if abs(k / options.k - 1) <= DEGREE_TOLERANCE and abs(mu - options.mu) <= MU_TOLERANCE:
            log.info(
                f"{options.n:,} vertices, {len(draw.src):,} edges, {draw.community.max() + 1:,} communities; "
                f"mean degree {k:.2f}, mu {mu:.3f}"
            )
            return draw
    raise InputError(
        f"these parameters leave no room for the edges: the graph came to k = {k:.2f} and mu = {mu:.3f}; "
        "raise N, lower k or maxk, or change minc and maxc"
    )


def _draw(options: LfrOptions, rng: np.random.Generator) -> _Draw:
    """Draw the degrees, plant the communities, and wire the edges inside and between them."""
    vertices = np.arange(options.n)
    degrees = draw_degrees(options, rng)
    counts = np.ones(options.n, np.int64)
    counts[rng.choice(options.n, options.on, replace=False)] = options.om
    indptr, owner = np.append(0, np.cumsum(counts)), np.repeat(vertices, counts)
    inner = inner_degrees(degrees, counts, options, rng)
    outer = np.maximum(degrees - np.add.reduceat(inner, indptr[:-1]), 0)
    community = plant(indptr, owner, inner, options, rng)

    table = edge_set.empty_set(int(degrees.sum()) // 2 + int(community.max()) + 2)
    wiring = Wiring(indptr, community, degrees, options.maxk, table)
    order = np.argsort(community, kind="stable")
    bounds = np.append(0, np.cumsum(np.bincount(community, inner).astype(np.int64)))
    moved = wire(wiring, np.repeat(owner[order], inner[order]), bounds, False, rng)
    moved += wire(wiring, np.repeat(vertices, outer), np.array([0, outer.sum()]), True, rng)
    src, dst = edge_set.edges_in(table)
    return _Draw(
        src=src,
        dst=dst,
        inside=share_a_community(indptr, community, src, dst),
        owner=owner,
        community=community,
        moved=moved,
    )
