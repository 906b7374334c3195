"""The Spark engine's graph has keys for vertices, with self-loops dropped and repeated edges merged."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame

from lpa_spark.core import graph as csr
from lpa_spark.core.edges import EdgeList
from lpa_spark.core.statistics import GraphStatistics
from lpa_spark.engines.spark.runtime import compat


@dataclass(eq=False)
class SparkGraph:
    """A graph is kept by the executors for the length of a run."""

    vertices: DataFrame
    """`id` (the key), `name`, `columns` as in `core.graph`, and the declared `mode` or null."""
    edges: DataFrame
    """Each edge once: `src` < `dst`, and `weight` if the graph is weighted."""
    statistics: GraphStatistics
    linked_vertices: int
    """This many vertices are an end of a listed edge that is no loop."""
    heaviest: float
    """This is the greatest weight, or 1 if there is none."""
    declares_modes: bool
    objects: list[object] | None
    directed: DataFrame | None = None
    """If the direction was kept, these are the `label_arcs`."""

    @property
    def arcs(self) -> DataFrame:
        """Return each edge in both directions: `id` receives from `sender`."""
        both = "inline(array(struct(src AS id, dst AS sender), struct(dst AS id, src AS sender)))"
        return self.edges.selectExpr(both, *self.edges.columns[2:])

    @property
    def label_arcs(self) -> DataFrame:
        """Return the arcs on which labels travel, with the columns of `arcs`."""
        return self.arcs if self.directed is None else self.directed

    def collect(self) -> csr.Graph:
        """Bring the graph to the driver, once. The caller has checked that it is small enough."""
        return self._collected

    @cached_property
    def _collected(self) -> csr.Graph:
        vertices, edges = compat.to_arrow(self.vertices), compat.to_arrow(self.edges)
        keys = pd.Index(vertices["id"].to_numpy())
        src, dst = (keys.get_indexer(edges[end].to_numpy()) for end in ("src", "dst"))
        weight = edges["weight"].to_numpy() if self.statistics.weighted else None
        modes = vertices["mode"].to_numpy().astype(np.int8) if self.declares_modes else None
        graph = csr.build_graph(EdgeList(vertices["name"].combine_chunks(), src, dst, weight, modes))
        graph.columns = vertices["columns"].to_numpy()[keys.get_indexer(graph.keys)]
        graph.statistics = self.statistics
        if self.directed is not None:
            arcs, numbers = compat.to_arrow(self.directed), pd.Index(graph.keys)
            sender, receiver = (numbers.get_indexer(arcs[end].to_numpy()) for end in ("sender", "id"))
            graph.set_arcs(sender, receiver, None if weight is None else arcs["weight"].to_numpy())
        return graph
