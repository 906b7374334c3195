"""Starts from an earlier result, and gives the new cover its ids."""

from typing import Any

import numpy as np
import pandas as pd

from lpa_spark.algorithms.base import SCALE
from lpa_spark.engines.continuity import LABEL_SALT, succession
from lpa_spark.engines.facts import Cover, report_known_vertices
from lpa_spark.engines.memory.graph import Graph
from lpa_spark.engines.memory.hashing import mix_each, text_key
from lpa_spark.engines.memory.lists import Entries
from lpa_spark.engines.memory.loop import Labelling
from lpa_spark.result import Result
from lpa_spark.saving import load


class Previous:
    def __init__(self, graph: Graph, source: Any) -> None:
        result = source if isinstance(source, Result) else load(source)
        rows = result._local_memberships
        self._graph, self._run, self._sizes = graph, result.run, rows["community"].value_counts()
        rows = pd.DataFrame(
            {"at": graph.positions(rows["vertex"]), "old": rows["community"], "strength": rows["strength"]}
        )
        self._rows = rows[rows["at"] >= 0]

    def start(self) -> Labelling:
        """Vertices hold their earlier communities, and a new vertex its own label."""
        graph, rows = self._graph, self._rows
        new = np.flatnonzero(np.bincount(rows["at"], minlength=graph.n) == 0)
        report_known_vertices(graph.n - len(new), graph.n)
        label, ids = pd.factorize(rows["old"].to_numpy(np.int64))
        keys = np.concatenate([mix_each(np.array([text_key(LABEL_SALT)]), ids), graph.keys[new]])
        entries = Entries(
            np.concatenate([rows["at"], new]),
            np.concatenate([label, len(ids) + np.arange(len(new))]),
            np.concatenate(
                [np.maximum(1, np.floor(rows["strength"] * SCALE + 0.5)), np.full(len(new), SCALE)]
            ),
        )
        entries = entries.where(np.lexsort((entries.label, entries.vertex)))
        return Labelling(Entries(*(column.astype(np.int32) for column in entries)), keys)

    def continued(self, cover: Cover) -> Cover:
        rows = cover.memberships
        now = pd.DataFrame({"at": self._graph.positions(rows["vertex"]), "new": rows["community"]})
        shared = self._rows.merge(now, on="at").groupby(["old", "new"]).size().reset_index(name="shared")
        found = succession(shared, self._sizes, rows["community"].value_counts(), self._run)
        rows = rows.assign(community=found.ids[rows["community"].to_numpy()])
        return Cover(
            rows.sort_values("community", kind="stable", ignore_index=True),
            cover.facts,
            found.changes,
            found.record,
        )
