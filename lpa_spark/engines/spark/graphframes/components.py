"""A disconnected community is split into its connected components.

Each membership is a piece, and an edge links the pieces of a label that both of its ends hold. So one search
for components splits all communities at once, although they overlap.
"""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from lpa_spark.engines.spark.graphframes import contraction
from lpa_spark.engines.spark.runtime.workspace import Workspace


def find_parts(workspace: Workspace, edges: DataFrame, memberships: DataFrame, has_jar: bool) -> DataFrame:
    """Return the memberships' `id`, `label` and `value`, with their connected `part` of the label."""
    links = workspace.local_checkpoint(_link_pieces(edges, memberships))
    count = links.count()
    if has_jar and not contraction.driver_can_finish(workspace, count):
        components: DataFrame | None = _connected_components(workspace, links)
    else:
        components = contraction.connected_components(workspace, links, count)
    pieces = memberships.selectExpr("id", "label", "value", f"{_piece('id')} AS piece")
    return contraction.with_components(pieces, components, "piece", "part").drop("piece")


def _piece(vertex: str) -> str:
    """Return the SQL for a membership's number. For one label, XXH64 gives each vertex's key another."""
    return f"xxhash64(label, {vertex})"


def _link_pieces(edges: DataFrame, memberships: DataFrame) -> DataFrame:
    """Return a link (src, dst) between two pieces for each edge and each label that its ends share."""
    labels = memberships.groupBy("id").agg(F.collect_list("label").alias("labels"))
    for end in ("src", "dst"):
        edges = edges.join(labels.toDF(end, f"at_{end}").hint("shuffle_hash"), end)
    shared = edges.selectExpr("src", "dst", "explode(array_intersect(at_src, at_dst)) AS label")
    return shared.selectExpr(f"{_piece('src')} AS src", f"{_piece('dst')} AS dst")


def _connected_components(workspace: Workspace, links: DataFrame) -> DataFrame:
    """Return each linked `piece` with its `component`, as GraphFrames finds them.

    Its default algorithm, two-phase, takes steps that grow with the logarithm of the diameter. GraphX's takes
    one for each vertex of a chain, and randomized contraction needs a directory that all executors share.
    """
    from graphframes import GraphFrame  # A platform may be without it.

    pieces = workspace.local_checkpoint(links.selectExpr("explode(array(src, dst)) AS id").distinct())
    found = GraphFrame(pieces, links).connectedComponents(
        broadcastThreshold=-1, checkpointInterval=1, use_local_checkpoints=True
    )
    try:
        components = workspace.local_checkpoint(found.selectExpr("id AS piece", "component"), eager=True)
    finally:
        found.unpersist()
    return components.hint("shuffle_hash")
