"""Each algorithm is a function here, whose keywords are the flags of its command."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, Unpack, overload

import numpy as np

from lpa_spark.algorithms.base import AlgorithmOptions
from lpa_spark.algorithms.copra.options import CopraOptions
from lpa_spark.algorithms.detect.options import DetectOptions
from lpa_spark.algorithms.lpa.options import LpaOptions
from lpa_spark.algorithms.olpc.options import OlpcOptions
from lpa_spark.algorithms.slpa.options import SlpaOptions
from lpa_spark.core.options import refuse_unknown
from lpa_spark.formats.options import ReadOptions
from lpa_spark.planning.job import Job, RunOptions
from lpa_spark.planning.plan import plan_engine
from lpa_spark.results.result import Result
from lpa_spark.running.keywords import (
    CoverSource,
    Direction,
    GraphSource,
    JobKeywords,
    Update,
    VertexValues,
    public,
)
from lpa_spark.running.pipeline import find_communities

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


@public(ReadOptions, RunOptions)
def detect(
    graph: GraphSource,
    *,
    resolution: float = 1.0,
    optimise: Literal["likelihood", "qov"] = "likelihood",
    levels: bool = False,
    max_size: int | None = None,
    seed: int = 0,
    max_rounds: int = 1000,
    split: bool = True,
    keep_nested: bool = False,
    min_size: int = 1,
    directed: None = None,
    **options: Unpack[JobKeywords],
) -> Result:
    """Find overlapping communities, with nothing to tune.

    Labels propagate under a model of the graph whose parameters are estimated as the run goes. Communities
    merge or split where that describes the graph more briefly.

    Parameters
    ----------
    graph : path, table, list of pairs, matrix or graph object
        A table of edges (pandas, Spark, Arrow, polars, DuckDB), a dense or sparse matrix, a GraphFrame, or a
        graph of NetworkX or igraph.
    resolution : float, default 1.0
        Above 1 gives finer communities, and below 1 coarser ones.
    optimise : {"likelihood", "qov"}, default "likelihood"
        With "qov", look for the highest overlap modularity instead of the likeliest cover.
    levels : bool, default False
        Whether to find finer and coarser covers too, where the graph supports them. See `Result.levels`.
    max_size : int, optional
        Communities with more vertices are divided into connected parts of at most this many.
    seed : int, default 0
        The same seed, graph and options give the same cover on any engine and machine.
    max_rounds : int, default 1000
        The run stops after this many rounds, with a warning.
    split : bool, default True
        Whether a community that is not connected is split into its connected parts.
    keep_nested : bool, default False
        Whether to keep the communities that splitting leaves inside others.
    min_size : int, default 1
        Communities with fewer vertices are left out.
    directed : None
        `detect` takes graphs as undirected, and refuses a direction.

    Returns
    -------
    Result
        The cover, and the record of the run.

    Raises
    ------
    InputError
        If the graph or an option is wrong.

    Examples
    --------
    >>> import networkx as nx
    >>> import lpa_spark
    >>> result = lpa_spark.detect(nx.ring_of_cliques(3, 6))
    >>> sorted(sorted(members) for members in result.communities())
    [[0, 1, 2, 3, 4, 5], [6, 7, 8, 9, 10, 11], [12, 13, 14, 15, 16, 17]]
    """
    _refuse_unknown_keywords(DetectOptions, options)
    algorithm = DetectOptions(
        resolution=resolution,
        optimise=optimise,
        levels=levels,
        max_size=max_size,
        seed=seed,
        max_rounds=max_rounds,
        split=split,
        keep_nested=keep_nested,
        min_size=min_size,
        directed=directed,
    )
    (result,) = _run(algorithm, graph, options)
    return result


@public(ReadOptions, RunOptions)
def copra(
    graph: GraphSource,
    *,
    v: float = 2.0,
    ties: Literal["random", "connecting-degree"] = "random",
    start: Literal["singletons", "rough-cores"] = "singletons",
    relative_threshold: float | None = None,
    bipartite: bool = False,
    modes: "VertexValues | None" = None,
    update: Update = "sync",
    waves: int = 2,
    seed: int = 0,
    max_rounds: int = 1000,
    split: bool = True,
    keep_nested: bool = False,
    min_size: int = 1,
    directed: Direction | None = None,
    **options: Unpack[JobKeywords],
) -> Result:
    """Find overlapping communities with COPRA.

    In each round, a vertex averages its neighbours' belonging coefficients, and keeps the labels whose
    coefficient is 1/v or more. The run stops when no label's least number of vertices falls any more.

    Parameters
    ----------
    graph : path, table, list of pairs, matrix or graph object
        A table of edges (pandas, Spark, Arrow, polars, DuckDB), a dense or sparse matrix, a GraphFrame, or a
        graph of NetworkX or igraph.
    v : float, default 2.0
        The most communities that a vertex can be in. It may be fractional.
    ties : {"random", "connecting-degree"}, default "random"
        Which label a vertex keeps when none reaches 1/v. "connecting-degree" gives COPRA-CD.
    start : {"singletons", "rough-cores"}, default "singletons"
        The first labels. "rough-cores" gives RC-COPRA.
    relative_threshold : float, optional
        Instead of 1/v, keep the labels with this share of the vertex's greatest coefficient (BMLPA: 0.75).
    bipartite : bool, default False
        Whether to propagate between two modes: those that the input declares, or else its two columns.
    modes : path, mapping or DataFrame, optional
        Each vertex's mode, for a graph that may have edges inside a mode. It implies `bipartite`.
    update : {"sync", "waves", "async"}, default "sync"
        Vertices update all at once, in a few groups, or one at a time (in memory only).
    waves : int, default 2
        The number of groups in a round, with ``update="waves"``.
    seed : int, default 0
        The same seed, graph and options give the same cover on any engine and machine.
    max_rounds : int, default 1000
        The run stops after this many rounds, with a warning.
    split : bool, default True
        Whether a community that is not connected is split into its connected parts.
    keep_nested : bool, default False
        Whether to keep the communities that splitting leaves inside others.
    min_size : int, default 1
        Communities with fewer vertices are left out.
    directed : {"along", "against"}, optional
        Labels travel only from each arc's source to its target, or only the other way.

    Returns
    -------
    Result
        The cover, and the record of the run.

    Raises
    ------
    InputError
        If the graph or an option is wrong.

    Examples
    --------
    >>> import networkx as nx
    >>> import lpa_spark
    >>> figure_2 = nx.Graph(["ab", "ad", "ae", "ag", "bc", "bd", "cd", "ef", "eg", "fg"])
    >>> result = lpa_spark.copra(figure_2, v=2, update="waves")
    >>> sorted(sorted(members) for members in result.communities())
    [['a', 'b', 'c', 'd'], ['a', 'e', 'f', 'g']]

    References
    ----------
    S. Gregory, "Finding overlapping communities in networks by label propagation", New Journal of Physics
    12, 103018 (2010).
    """
    _refuse_unknown_keywords(CopraOptions, options)
    algorithm = CopraOptions(
        v=v,
        ties=ties,
        start=start,
        relative_threshold=relative_threshold,
        bipartite=bipartite,
        modes=modes,
        update=update,
        waves=waves,
        seed=seed,
        max_rounds=max_rounds,
        split=split,
        keep_nested=keep_nested,
        min_size=min_size,
        directed=directed,
    )
    (result,) = _run(algorithm, graph, options)
    return result


@public(ReadOptions, RunOptions)
def lpa(
    graph: GraphSource,
    *,
    seeds: "CoverSource | None" = None,
    pinned: bool = False,
    aggregate: int = 1,
    preset: Literal["ldbc"] | None = None,
    update: Update = "sync",
    waves: int = 2,
    seed: int = 0,
    max_rounds: int = 1000,
    split: bool = True,
    keep_nested: bool = False,
    min_size: int = 1,
    directed: Direction | None = None,
    **options: Unpack[JobKeywords],
) -> Result:
    """Find disjoint communities by label propagation.

    In each round, a vertex takes the label with the greatest weight among its neighbours. The run stops when
    every vertex holds such a label.

    Parameters
    ----------
    graph : path, table, list of pairs, matrix or graph object
        A table of edges (pandas, Spark, Arrow, polars, DuckDB), a dense or sparse matrix, a GraphFrame, or a
        graph of NetworkX or igraph.
    seeds : path, DataFrame, dict or list, optional
        The first labels of some vertices, in any form that a cover may have. The others start without one.
    pinned : bool, default False
        Whether the seeds keep their labels for good.
    aggregate : int, default 1
        The number of solutions to combine into one.
    preset : {"ldbc"}, optional
        Follow LDBC Graphalytics' rule for `max_rounds` rounds, and give the raw labels as a column.
    update : {"sync", "waves", "async"}, default "sync"
        Vertices update all at once, in a few groups, or one at a time (in memory only).
    waves : int, default 2
        The number of groups in a round, with ``update="waves"``.
    seed : int, default 0
        The same seed, graph and options give the same cover on any engine and machine.
    max_rounds : int, default 1000
        The run stops after this many rounds, with a warning.
    split : bool, default True
        Whether a community that is not connected is split into its connected parts.
    keep_nested : bool, default False
        Whether to keep the communities that splitting leaves inside others.
    min_size : int, default 1
        Communities with fewer vertices are left out.
    directed : {"along", "against"}, optional
        Labels travel only from each arc's source to its target, or only the other way.

    Returns
    -------
    Result
        The cover, and the record of the run.

    Raises
    ------
    InputError
        If the graph or an option is wrong.

    Examples
    --------
    >>> import networkx as nx
    >>> import lpa_spark
    >>> result = lpa_spark.lpa(nx.barbell_graph(4, 0), seeds={0: "left", 7: "right"}, pinned=True)
    >>> result.memberships.sort_values("vertex")["label"].tolist()
    ['left', 'left', 'left', 'left', 'right', 'right', 'right', 'right']

    References
    ----------
    U. N. Raghavan, R. Albert and S. Kumara, "Near linear time algorithm to detect community structures in
    large-scale networks", Physical Review E 76, 036106 (2007).
    """
    _refuse_unknown_keywords(LpaOptions, options)
    algorithm = LpaOptions(
        seeds=seeds,
        pinned=pinned,
        aggregate=aggregate,
        preset=preset,
        update=update,
        waves=waves,
        seed=seed,
        max_rounds=max_rounds,
        split=split,
        keep_nested=keep_nested,
        min_size=min_size,
        directed=directed,
    )
    (result,) = _run(algorithm, graph, options)
    return result


@overload
def slpa(
    graph: GraphSource,
    *,
    threshold: float = ...,
    update: Update = ...,
    waves: int = ...,
    seed: int = ...,
    max_rounds: int = ...,
    split: bool = ...,
    keep_nested: bool = ...,
    min_size: int = ...,
    directed: Direction | None = ...,
    **options: Unpack[JobKeywords],
) -> Result: ...
@overload
def slpa(
    graph: GraphSource,
    *,
    threshold: Sequence[float],
    update: Update = ...,
    waves: int = ...,
    seed: int = ...,
    max_rounds: int = ...,
    split: bool = ...,
    keep_nested: bool = ...,
    min_size: int = ...,
    directed: Direction | None = ...,
    **options: Unpack[JobKeywords],
) -> list[Result]: ...
@public(ReadOptions, RunOptions)
def slpa(
    graph: GraphSource,
    *,
    threshold: float | Sequence[float] = 0.1,
    update: Update = "waves",
    waves: int = 2,
    seed: int = 0,
    max_rounds: int = 100,
    split: bool = True,
    keep_nested: bool = False,
    min_size: int = 1,
    directed: Direction | None = None,
    **options: Unpack[JobKeywords],
) -> Result | list[Result]:
    """Find overlapping communities with SLPA.

    In each round, every neighbour speaks a label from its memory, and the listener remembers the most
    popular. At the end, a vertex belongs to the labels that fill a large enough share of its memory.

    Parameters
    ----------
    graph : path, table, list of pairs, matrix or graph object
        A table of edges (pandas, Spark, Arrow, polars, DuckDB), a dense or sparse matrix, a GraphFrame, or a
        graph of NetworkX or igraph.
    threshold : float or list of floats, default 0.1
        The share of a vertex's memory that makes it a member, which the paper calls r.
    update : {"sync", "waves", "async"}, default "waves"
        Vertices update all at once, in a few groups, or one at a time (in memory only).
    waves : int, default 2
        The number of groups in a round, with ``update="waves"``.
    seed : int, default 0
        The same seed, graph and options give the same cover on any engine and machine.
    max_rounds : int, default 100
        The number of rounds, which the paper calls T.
    split : bool, default True
        Whether a community that is not connected is split into its connected parts.
    keep_nested : bool, default False
        Whether to keep the communities that splitting leaves inside others.
    min_size : int, default 1
        Communities with fewer vertices are left out.
    directed : {"along", "against"}, optional
        Labels travel only from each arc's source to its target, or only the other way.

    Returns
    -------
    Result or list of Result
        A list of thresholds gives a result for each, all from one propagation.

    Raises
    ------
    InputError
        If the graph or an option is wrong.

    Examples
    --------
    >>> import networkx as nx
    >>> import lpa_spark
    >>> loose, strict = lpa_spark.slpa(nx.karate_club_graph(), threshold=[0.1, 0.5])
    >>> loose.run["overlapping_vertices"], strict.run["overlapping_vertices"]
    (5, 0)

    References
    ----------
    J. Xie, B. K. Szymanski and X. Liu, "SLPA: Uncovering overlapping communities in social networks via a
    speaker-listener interaction dynamic process", IEEE ICDM Workshops (2011).
    """
    _refuse_unknown_keywords(SlpaOptions, options)
    algorithm = SlpaOptions(
        threshold=threshold,  # type: ignore[arg-type]  # The options make a tuple of one value or many.
        update=update,
        waves=waves,
        seed=seed,
        max_rounds=max_rounds,
        split=split,
        keep_nested=keep_nested,
        min_size=min_size,
        directed=directed,
    )
    results = _run(algorithm, graph, options)
    return results if len(results) > 1 or np.ndim(threshold) else results[0]


@public(ReadOptions, RunOptions)
def olpc(
    graph: GraphSource,
    *,
    history: int = 4,
    update: Update = "waves",
    waves: int = 2,
    seed: int = 0,
    max_rounds: int = 1000,
    split: bool = True,
    keep_nested: bool = False,
    min_size: int = 1,
    directed: Direction | None = None,
    **options: Unpack[JobKeywords],
) -> Result:
    """Find overlapping communities with OLPC.

    A vertex remembers its last few labels, and is frozen once they are all the same. When no label changes
    any more, it belongs to every label that it remembers.

    Parameters
    ----------
    graph : path, table, list of pairs, matrix or graph object
        A table of edges (pandas, Spark, Arrow, polars, DuckDB), a dense or sparse matrix, a GraphFrame, or a
        graph of NetworkX or igraph.
    history : int, default 4
        How many labels a vertex remembers, which the paper calls r.
    update : {"sync", "waves", "async"}, default "waves"
        Vertices update all at once, in a few groups, or one at a time (in memory only).
    waves : int, default 2
        The number of groups in a round, with ``update="waves"``.
    seed : int, default 0
        The same seed, graph and options give the same cover on any engine and machine.
    max_rounds : int, default 1000
        The run stops after this many rounds, with a warning.
    split : bool, default True
        Whether a community that is not connected is split into its connected parts.
    keep_nested : bool, default False
        Whether to keep the communities that splitting leaves inside others.
    min_size : int, default 1
        Communities with fewer vertices are left out.
    directed : {"along", "against"}, optional
        Labels travel only from each arc's source to its target, or only the other way.

    Returns
    -------
    Result
        The cover, and the record of the run.

    Raises
    ------
    InputError
        If the graph or an option is wrong.

    Examples
    --------
    >>> import networkx as nx
    >>> import lpa_spark
    >>> result = lpa_spark.olpc(nx.barbell_graph(4, 0))
    >>> sorted(sorted(members) for members in result.communities())
    [[0, 1, 2, 3], [4, 5, 6, 7]]
    """
    _refuse_unknown_keywords(OlpcOptions, options)
    algorithm = OlpcOptions(
        history=history,
        update=update,
        waves=waves,
        seed=seed,
        max_rounds=max_rounds,
        split=split,
        keep_nested=keep_nested,
        min_size=min_size,
        directed=directed,
    )
    (result,) = _run(algorithm, graph, options)
    return result


@public()
def spark_session() -> "SparkSession":
    """Return the active Spark session, or start one, with GraphFrames loaded.

    Raises
    ------
    SetupError
        If Java or a package is missing.

    Examples
    --------
    >>> import lpa_spark
    >>> spark = lpa_spark.spark_session()
    >>> edges = spark.createDataFrame([("a", "b"), ("c", "d")], ["src", "dst"])
    >>> lpa_spark.lpa(edges).memberships.count()
    4
    """
    from lpa_spark.engines.spark.runtime import session

    return session.spark_session()


def _refuse_unknown_keywords(algorithm: type[AlgorithmOptions], options: JobKeywords) -> None:
    """Refuse a misspelt keyword. This comes before the other checks, whose errors it may have caused."""
    refuse_unknown(algorithm.name, options, algorithm, ReadOptions, RunOptions)


def _run(algorithm: AlgorithmOptions, graph: GraphSource, options: JobKeywords) -> list[Result]:
    """Run an algorithm with the keywords that all of them share, and return a result for each cover."""
    job = Job.for_algorithm(algorithm, options)
    results, finish = find_communities(graph, job, plan_engine(graph, job))
    finish()
    return results
