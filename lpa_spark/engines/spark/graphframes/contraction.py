"""Without GraphFrames' jar, connected components are found by random contraction, in DataFrame steps.

In a step, each piece merges into the one with the least hash among itself and its neighbours. On average that
removes a fixed share of the linked pieces, so the steps grow with the logarithm of a chain's length.

H. Bögeholz, M. Brand and R.-A. Todor, "In-database connected component analysis", ICDE (2020).
"""

import numpy as np
import pandas as pd
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from scipy.sparse import coo_array, csgraph

from lpa_spark.engines.spark.hashing import hashed
from lpa_spark.engines.spark.runtime import compat
from lpa_spark.engines.spark.runtime.workspace import Workspace

MOST_ENDS_ON_DRIVER = 200_000
"""The driver finishes once the links have no more ends than this, or than the broadcast limit."""


def driver_can_finish(workspace: Workspace, links: int) -> bool:
    """Return whether so few links are left that the driver may take them."""
    return 2 * links <= min(MOST_ENDS_ON_DRIVER, workspace.options.broadcast_limit)


def connected_components(workspace: Workspace, links: DataFrame, count: int) -> DataFrame | None:
    """Return each `piece` of the `count` links (src, dst), and as its `component` one of its members."""
    if not count:
        return None
    steps: list[DataFrame] = []
    ends = 2 * count
    while not driver_can_finish(workspace, count):
        steps.append(workspace.local_checkpoint(_choose_merges(links, salt=f"components/{len(steps)}")))
        outdated, links = links, workspace.local_checkpoint(_contract(links, steps[-1]))
        count = links.count()
        workspace.release(outdated)
    components = _on_driver(links) if count else steps.pop()
    for merges in reversed(steps):
        components = workspace.local_checkpoint(_expand(components, merges))
    return workspace.join_hint(components, ends)


def with_components(rows: DataFrame, components: DataFrame | None, piece: str, component: str) -> DataFrame:
    """Add a column with the component of each row's piece. A piece without links is its own."""
    if components is None:
        return rows.selectExpr("*", f"{piece} AS {component}")
    joined = rows.join(components.toDF(piece, "found"), piece, "left")
    return joined.selectExpr(*rows.columns, f"coalesce(found, {piece}) AS {component}")


def _choose_merges(links: DataFrame, salt: str) -> DataFrame:
    """Return each linked `piece` with the `component` that it merges into."""
    lesser = f"if({hashed(salt, 'src')} < {hashed(salt, 'dst')}, src, dst) AS candidate"
    candidates = links.selectExpr("explode(array(src, dst)) AS piece", lesser)
    least = F.expr(f"min_by(candidate, {hashed(salt, 'candidate')}) AS component")
    return candidates.groupBy("piece").agg(least)


def _contract(links: DataFrame, merges: DataFrame) -> DataFrame:
    """Return the links that are left between the merged pieces, each once."""
    for end in ("src", "dst"):
        at_end = merges.selectExpr(f"piece AS {end}", f"component AS new_{end}")
        links = links.join(at_end.hint("shuffle_hash"), end)
    ends = "least(new_src, new_dst) AS src", "greatest(new_src, new_dst) AS dst"
    return links.where("new_src != new_dst").selectExpr(*ends).distinct()


def _expand(components: DataFrame, merges: DataFrame) -> DataFrame:
    """Turn the components of the pieces after a step into those of the pieces before it."""
    later = components.selectExpr("piece AS component", "component AS final")
    joined = merges.join(later.hint("shuffle_hash"), "component", "left")
    return joined.selectExpr("piece", "coalesce(final, component) AS component")


def _on_driver(links: DataFrame) -> DataFrame:
    """Return the components of a few links, which the driver finds in less time than one more step takes."""
    ends, pieces = pd.factorize(np.concatenate([end.to_numpy() for end in compat.to_arrow(links).columns]))
    matrix = coo_array((np.ones(len(ends) // 2), np.split(ends, 2)), shape=(len(pieces),) * 2)
    _, component = csgraph.connected_components(matrix, directed=False)
    first = np.unique(component, return_index=True)[1]
    rows = pa.table({"piece": pieces, "component": pieces[first][component]})
    return compat.from_arrow(links.sparkSession, rows)
