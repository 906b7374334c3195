"""This module aggregates a cover that is in pandas."""

import numpy as np
import pandas as pd

from lpa_spark.core.graph import Graph, as_names
from lpa_spark.engines.arrays.summary import summarise
from lpa_spark.tools.report.contents import MAPPED_COMMUNITIES, Aggregates, listed_vertices


def aggregate(
    memberships: pd.DataFrame, graph: Graph | None, table: pd.DataFrame | None = None
) -> Aggregates:
    """Return a cover's counts, the links between its largest communities, and the rows to list."""
    rows = memberships.assign(vertex=as_names(memberships["vertex"]).to_pandas().to_numpy())
    counts = rows.groupby("vertex").size()
    if "strength" not in rows:
        rows["strength"] = 1 / rows["vertex"].map(counts)
    sizes = rows.groupby("community").size().sort_values(ascending=False, kind="stable")
    vertex_counts = counts.value_counts()
    links = _links(rows, sizes.index[:MAPPED_COMMUNITIES], graph)
    table = pd.DataFrame(index=sizes.index) if table is None else table.set_index("community")
    if graph is not None and "central_members" not in table:
        table = _summarise(rows, sizes.index, graph).join(table.filter(["parent"]))
    if (room := listed_vertices(vertex_counts)) < len(counts):
        rows = rows[rows["vertex"].isin(counts.nlargest(room).index)]
    return Aggregates(
        rows=rows,
        sizes=sizes,
        size_counts=sizes.value_counts(),
        vertex_counts=vertex_counts,
        links=links,
        table=table.reindex(sizes.index),
    )


def _summarise(rows: pd.DataFrame, ids: pd.Index, graph: Graph) -> pd.DataFrame:
    """Return the table of communities, by id, for a cover that came without one."""
    numbered = rows.assign(community=ids.get_indexer(rows["community"])).sort_values("vertex")
    table = summarise(graph, numbered).to_pandas()
    return table.set_index(ids[table.pop("community")])


def _links(rows: pd.DataFrame, mapped: pd.Index, graph: Graph | None) -> np.ndarray:
    """Count the edges between each two communities or, without a graph, the vertices that they share."""
    from scipy import sparse

    ranks = mapped.get_indexer(rows["community"])
    ranks, names = ranks[ranks >= 0], rows["vertex"][ranks >= 0]
    if not len(ranks):
        return np.zeros((0, 0))
    if graph is None:
        vertices = pd.factorize(names)[0]
        adjacency = sparse.identity(vertices.max() + 1, format="csr")
    else:
        vertices = graph.positions(names)
        entries = np.ones(len(graph.indices), np.float32), graph.indices, graph.indptr
        adjacency = sparse.csr_array(entries, shape=(graph.n, graph.n))
    known = vertices >= 0
    shape = len(mapped), adjacency.shape[0]
    members = sparse.csr_array((np.ones(known.sum()), (ranks[known], vertices[known])), shape=shape)
    return (members @ adjacency @ members.T).toarray()
