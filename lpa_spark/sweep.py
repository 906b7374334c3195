"""Try a range of COPRA's v or of SLPA's r on one graph, and keep the best cover."""

from collections.abc import Sequence
from typing import Literal, Unpack

import numpy as np

from lpa_spark.formats.options import ReadOptions
from lpa_spark.planning.job import RunOptions
from lpa_spark.results.result import Result
from lpa_spark.running.keywords import (
    Columns,
    CoverSource,
    Direction,
    GraphSource,
    JobKeywords,
    Update,
    VertexValues,
    given_keywords,
    public,
)
from lpa_spark.tools.sweep.search import search

__all__ = ["sweep"]


@public(ReadOptions, RunOptions)
def sweep(
    graph: GraphSource,
    *,
    v: float | str | Sequence[float | str] | np.ndarray | None = None,
    threshold: float | str | Sequence[float | str] | np.ndarray | None = None,
    repeats: int = 5,
    choose: Literal["overlap", "qov", "eq", "modularity", "nmi_lfk", "nmi_max", "f1"] = "overlap",
    tolerance: float = 0.01,
    truth: "CoverSource | None" = None,
    truth_column: Columns | None = None,
    ties: Literal["random", "connecting-degree"] | None = None,
    start: Literal["singletons", "rough-cores"] | None = None,
    relative_threshold: float | None = None,
    bipartite: bool | None = None,
    modes: "VertexValues | None" = None,
    update: Update | None = None,
    waves: int = 2,
    seed: int = 0,
    max_rounds: int | None = None,
    split: bool = True,
    keep_nested: bool = False,
    min_size: int = 1,
    directed: Direction | None = None,
    **options: Unpack[JobKeywords],
) -> Result:
    """Run COPRA at several values of v, or SLPA at several thresholds, and return the best run.

    Each value is run several times. Runs that end in a giant community are counted and passed over.

    Parameters
    ----------
    graph : path, table, list of pairs, matrix or graph object
        The graph. It is read once, and must fit in memory.
    v : sequence of float, or str, optional
        COPRA's values of v, or a range such as "1:8" or "1:4:0.5". By default they are 1 to 10.
    threshold : sequence of float, or str, optional
        SLPA's values of r, to sweep instead. One propagation serves them all.
    repeats : int, default 5
        The number of runs at each value, with the seeds from `seed` on.
    choose : {"overlap", "qov", "eq", "modularity", "nmi_lfk", "nmi_max", "f1"}, default "overlap"
        "overlap" takes the value that allows most overlap while its mean Qov is near the best. A score
        takes the value with its best mean. The last three need `truth`.
    tolerance : float, default 0.01
        How far below the best mean Qov still counts as near.
    truth : Result, path, DataFrame, dict or list, optional
        Known communities, to score each run against.
    truth_column : str or pair of str, optional
        The column of the truth's table that holds the communities, perhaps after its column of vertices.
    ties, start, relative_threshold, bipartite, modes : optional
        These are as for `lpa_spark.copra`, and SLPA refuses them. A relative threshold would take the
        place of v, so a sweep refuses that too.
    update, waves, seed, max_rounds, split, keep_nested, min_size, directed : optional
        These are as for the algorithm that is swept, and have its defaults.

    Returns
    -------
    Result
        The best run at the chosen value. Its ``run["sweep"]`` has that value, and each score's mean and
        standard deviation at every value.

    Raises
    ------
    InputError
        If the graph or an option is wrong.

    Examples
    --------
    >>> import networkx as nx
    >>> from lpa_spark.sweep import sweep
    >>> result = sweep(nx.ring_of_cliques(6, 8), v=[1, 2, 3], repeats=3)
    >>> result.run["sweep"]["chosen"], len(result.communities())
    (3.0, 6)
    """
    keywords = given_keywords(locals(), "graph")
    # None leaves a keyword to the default of the algorithm that is swept.
    given = {name: value for name, value in keywords.items() if value is not None or name in options}
    return search(graph, given)
