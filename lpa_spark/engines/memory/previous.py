"""This module starts a run from an earlier result, and gives the new cover its ids."""

import numpy as np
import pandas as pd

from lpa_spark.algorithms.base import SCALE
from lpa_spark.algorithms.kernels.labelling import Labelling
from lpa_spark.algorithms.kernels.lists import Entries
from lpa_spark.core.graph import Graph
from lpa_spark.core.hashing import salted
from lpa_spark.core.outcome import FoundCover
from lpa_spark.core.refusals import report_known_vertices
from lpa_spark.engines.continuity import LABEL_SALT, EarlierResult, match_communities


class MemoryPrevious:
    """This class holds an earlier result's memberships, by the vertices of the present graph."""

    def __init__(self, graph: Graph, earlier: EarlierResult) -> None:
        rows = earlier.memberships
        self._graph, self._run = graph, earlier.run
        self._sizes = rows["community"].value_counts()
        rows = rows.assign(at=graph.positions(rows["vertex"]), old=rows["community"])
        self._rows = rows.loc[rows["at"] >= 0, ["at", "old", "strength"]]
        """`at` is a vertex's number in the present graph, and `old` the id of its earlier community."""

    def start(self) -> Labelling:
        """Return the first labels: a vertex holds its earlier communities, and a new vertex its own."""
        graph, rows = self._graph, self._rows
        new_vertices = np.flatnonzero(np.bincount(rows["at"], minlength=graph.n) == 0)
        report_known_vertices(graph.n - len(new_vertices), graph.n)
        old_labels, ids = pd.factorize(rows["old"].to_numpy(np.int64))
        coefficients = np.maximum(1, np.floor(rows["strength"] * SCALE + 0.5))
        entries = Entries(
            vertex=np.concatenate([rows["at"], new_vertices]).astype(np.int32),
            label=np.concatenate([old_labels, len(ids) + np.arange(len(new_vertices))]).astype(np.int32),
            value=np.concatenate([coefficients, np.full(len(new_vertices), SCALE)]).astype(np.int32),
        )
        label_keys = np.concatenate([salted(LABEL_SALT, ids), graph.keys[new_vertices]])
        return Labelling(entries.where(np.lexsort((entries.label, entries.vertex))), label_keys)

    def continued(self, cover: FoundCover[pd.DataFrame]) -> FoundCover[pd.DataFrame]:
        """Give the cover's communities the ids of the earlier ones that they continue."""
        rows = cover.memberships
        now = pd.DataFrame({"at": self._graph.positions(rows["vertex"]), "new": rows["community"]})
        shared = self._rows.merge(now, on="at").groupby(["old", "new"]).size().reset_index(name="shared")
        found = match_communities(shared, self._sizes, rows["community"].value_counts(), self._run)
        rows = rows.assign(community=found.ids[rows["community"].to_numpy()])
        rows = rows.sort_values("community", kind="stable", ignore_index=True)
        return FoundCover(rows, cover.statistics, changes=found.changes, record=found.record)
