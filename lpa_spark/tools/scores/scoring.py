"""This module reads a graph and its covers, and gathers every score that they allow."""

from functools import cache
from typing import Any, Literal, Unpack

from lpa_spark.algorithms.base import AlgorithmOptions
from lpa_spark.core.direction import AS_DECLARED
from lpa_spark.core.frames import is_spark
from lpa_spark.core.graph import Graph
from lpa_spark.core.options import refuse_unknown
from lpa_spark.core.progress import log
from lpa_spark.engines.memory.graph import load_graph
from lpa_spark.errors import InputError
from lpa_spark.formats.covers.read import read_cover
from lpa_spark.formats.covers.request import Request
from lpa_spark.formats.options import ReadOptions
from lpa_spark.planning.job import Job, RunOptions
from lpa_spark.planning.plan import plan_engine
from lpa_spark.results.result import Result
from lpa_spark.running import keywords
from lpa_spark.running.given_covers import make_request
from lpa_spark.tools.scores.comparison import compare, warn_of_unshared_names
from lpa_spark.tools.scores.cover import Memberships
from lpa_spark.tools.scores.coverage import coverage
from lpa_spark.tools.scores.options import ScoreOptions
from lpa_spark.tools.scores.quality import quality


@keywords.public(ReadOptions)
def score(
    graph: "keywords.GraphSource | None",
    cover: keywords.CoverSource,
    truth: "keywords.CoverSource | None" = None,
    *,
    classes: "keywords.CoverSource | None" = None,
    directed: keywords.Direction | None = None,
    common_vertices: bool = False,
    omega: bool | None = None,
    cover_layout: Literal["communities", "vertices"] | None = None,
    truth_layout: Literal["communities", "vertices"] | None = None,
    cover_column: keywords.Columns | None = None,
    truth_column: keywords.Columns | None = None,
    classes_column: keywords.Columns | None = None,
    seed: int = 0,
    engine: keywords.Engine = "auto",
    **options: Unpack[keywords.ReadKeywords],
) -> dict[str, Any]:
    """Measure a cover on its graph, against a truth, and against the classes of its vertices.

    Strengths are ignored: a vertex in k communities belongs 1/k to each.

    Parameters
    ----------
    graph : path, DataFrame, graph object or None
        The graph, in any form that the algorithms take. None leaves out the scores that need it.
    cover : Result, path, DataFrame, dict or list
        The communities to measure: a table of vertices and their communities, a dict from one to the other,
        a list of communities, or a membership list with an entry for each vertex.
    truth : Result, path, DataFrame, dict or list, optional
        The known communities, to compare the cover with.
    classes : path, DataFrame, dict or list, optional
        The classes of the vertices, for coverage. A vertex may have several.
    directed : {"along", "against"}, optional
        Either takes the edges as arcs, and adds directed_modularity. A graph that declares a direction
        gets that score without asking.
    common_vertices : bool, default False
        Whether to compare with the truth only on the vertices that both covers hold.
    omega : bool, optional
        True computes Omega and Jaccard however long that takes, and False leaves them out. By default they
        are computed if that takes under about half a minute.
    cover_layout : {"communities", "vertices"}, optional
        Whether each line of the cover's file is a community, or a vertex and then its communities. By
        default this is detected.
    truth_layout : {"communities", "vertices"}, optional
        The same for the truth's file.
    cover_column : str or pair of str, optional
        The column of the cover's table that holds the communities, or its column of vertices and then that
        one. By default they are found by their names and values.
    truth_column : str or pair of str, optional
        The same for the truth's table.
    classes_column : str or pair of str, optional
        The same for the table of classes.
    seed : int, default 0
        The seed of coverage's null model.
    engine : {"auto", "memory", "graphframes"}, default "auto"
        Where the scores on the graph are computed. "auto" takes memory for a local graph that fits.

    Returns
    -------
    dict
        With a graph: qov, eq, modularity, conductance, communities, overlap and further counts. With a
        truth: nmi_lfk, nmi_max, omega, jaccard, f1, f_same, overlap_f1, truth_treatment and more. With
        classes: coverage, coverage_null and coverage_by_size. A score that is undefined is None.

    Raises
    ------
    InputError
        If the graph, a cover or an option is wrong, or if they have no vertex in common.

    Examples
    --------
    >>> import networkx as nx
    >>> import lpa_spark
    >>> cliques = [range(0, 6), range(6, 12), range(12, 18)]
    >>> scores = lpa_spark.score(nx.ring_of_cliques(3, 6), cliques, truth=cliques)
    >>> scores["communities"], round(scores["modularity"], 3), scores["nmi_lfk"]
    (3, 0.604, 1.0)

    References
    ----------
    V. Nicosia, G. Mangioni, V. Carchiolo and M. Malgeri, J. Stat. Mech. P03024 (2009), for Qov.
    A. Lancichinetti, S. Fortunato and J. Kertész, New J. Phys. 11, 033015 (2009), for the overlapping NMI.
    """
    given = keywords.given_keywords(locals(), "graph", "cover", "truth")
    refuse_unknown("score", given, ScoreOptions, ReadOptions)
    wanted, read = ScoreOptions.pick(given), ReadOptions.pick(given)
    direction = wanted.directed or AS_DECLARED
    if graph is None and truth is None and wanted.classes is None:
        raise InputError("without a graph, a cover can be scored only against a truth or classes")
    job = Job(AlgorithmOptions(), read, RunOptions(engine=wanted.engine))
    on_spark = graph is not None and plan_engine(graph, job).engine == "graphframes"
    # The covers come first: they are the quicker to read, and the likelier to be wrong.
    true = (
        None if truth is None else read_memberships(truth, _make_request("truth", truth, graph, read, wanted))
    )
    request = _make_request("cover", cover, graph, read, wanted)
    read_found = cache(lambda: read_memberships(cover, request))
    scores: dict[str, Any] = {}
    if on_spark:
        from lpa_spark.tools.scores.spark import quality_on_spark

        scores = quality_on_spark(
            graph, read, direction=direction, cover=cover, request=request, read_on_driver=read_found
        )
    elif graph is not None:
        found = read_found()
        scores = quality(_load_into_memory(graph, job, direction), found)
    if true is not None:
        warn_of_unshared_names(read_found().keys, true.keys, "truth")
        scores |= compare(read_found(), true, wanted)
    if wanted.classes is not None:
        classes = read_memberships(
            wanted.classes, _make_request("classes", wanted.classes, graph, read, wanted)
        )
        warn_of_unshared_names(read_found().keys, classes.keys, "classes")
        scores |= coverage(read_found(), classes, wanted.seed)
    return scores


def _make_request(role: str, source: Any, graph: Any, read: ReadOptions, options: ScoreOptions) -> Request:
    """Return the request to read the cover, the truth or the classes, with the options for that one."""
    layout, columns = {
        "cover": (options.cover_layout, options.cover_column),
        "truth": (options.truth_layout, options.truth_column),
        "classes": (None, options.classes_column),
    }[role]
    return make_request(
        role, source, graph, read, layout=layout, columns=columns, column_keyword=f"{role}_column"
    )


def read_memberships(source: Any, request: Request) -> Memberships:
    """Read a cover in any form, and warn if it looks as if names were taken for communities."""
    rows = read_cover(source, request)
    if rows.empty:
        raise InputError(f"the {request.role} has no communities")
    if len(rows) > 2 and rows["community"].is_unique and not isinstance(source, Result):
        log.warning(f"no two vertices of the {request.role} share a community. {request.advice}")
    return Memberships.of(rows["vertex"], rows["community"])


def _load_into_memory(graph: Any, job: Job, direction: str) -> Graph:
    """Read a graph into memory, and collect it if it is in Spark."""
    if not is_spark(graph):
        return load_graph(graph, job.read, direction=direction)
    from lpa_spark.engines.spark.engine import collect_graph

    return collect_graph(graph, job, direction=direction)
