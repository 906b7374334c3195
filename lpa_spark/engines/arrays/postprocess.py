"""Post-processing splits disconnected communities, removes nested and small ones, and numbers the rest."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lpa_spark.algorithms.base import AlgorithmOptions
from lpa_spark.algorithms.kernels.components import components
from lpa_spark.algorithms.kernels.labelling import Labelling
from lpa_spark.core.compiling.jit import kernel
from lpa_spark.core.graph import Graph
from lpa_spark.core.rows import row_starts
from lpa_spark.core.sorting import lexical_order, pack_pairs
from lpa_spark.core.statistics import CoverStatistics


class _Memberships:
    """This has a row for each membership, in order of vertex and label.

    `community` is at first the label. After `split` it is the number of the community's first row.
    """

    def __init__(self, graph: Graph, labelling: Labelling) -> None:
        self.graph, self.label_keys = graph, labelling.label_keys
        vertex, label, value = labelling.entries
        order = np.argsort(pack_pairs(vertex, label), kind="stable")
        self.vertex, self.value = vertex[order].astype(np.int32, copy=False), value[order]
        self.label = label[order].astype(np.int64, copy=False)
        self.community = self.label

    @property
    def starts(self) -> np.ndarray:
        """Return where each vertex's rows start."""
        return row_starts(np.bincount(self.vertex, minlength=self.graph.n))

    def keep(self, rows: np.ndarray) -> None:
        """Keep the rows that a mask or positions select. Only one column at a time is held twice."""
        self.vertex = self.vertex[rows]
        self.label = self.label[rows]
        self.value = self.value[rows]
        self.community = self.community[rows]

    def split(self) -> None:
        """Make each connected part of a label's vertices a community."""
        self.community = components(self.graph.indptr, self.graph.indices, self.starts, self.label)

    def remove_nested(self) -> None:
        """Drop each community whose members are all in one other community."""
        keys = self.label_keys[self.label]
        self.keep(~_nested(self.starts, self.vertex, self.community, np.bincount(self.community), keys))

    def final_ids(self) -> np.ndarray:
        """Return each row's community id, largest first. Keys break ties, so that both engines agree."""
        dense, _ = pd.factorize(self.community)
        sizes = np.bincount(dense)
        least_key = _least_keys(dense, self.graph.keys[self.vertex], len(sizes))
        label_key = np.empty(len(sizes), np.int64)
        label_key[dense] = self.label_keys[self.label]
        final_ids = np.empty(len(sizes), np.int64)
        final_ids[lexical_order(-sizes, least_key, label_key)] = np.arange(len(sizes))
        return final_ids[dense]


def build_cover(
    graph: Graph, labelling: Labelling, options: AlgorithmOptions
) -> tuple[pd.DataFrame, CoverStatistics]:
    """Return the memberships, in order of community and name, and the cover's statistics."""
    rows = _Memberships(graph, labelling)
    # A community inside another has its parts inside the other's parts, so one removal after the split
    # also does the work of one before it.
    if options.keep_nested:
        rows.remove_nested()
    if options.split:
        rows.split()
    if not options.keep_nested:
        rows.remove_nested()
    if options.min_size > 1:
        rows.keep(np.bincount(rows.community)[rows.community] >= options.min_size)
    rows.community = rows.final_ids()
    rows.keep(lexical_order(rows.community, _name_order(graph.names)[rows.vertex]))
    return _to_frame(rows, labelling), _count(rows)


def _name_order(names: pa.Array) -> np.ndarray:
    """Return integers that sort as the names do."""
    return (names if pa.types.is_signed_integer(names.type) else pc.rank(names)).to_numpy()


def _to_frame(rows: _Memberships, labelling: Labelling) -> pd.DataFrame:
    """Return the result's table, in which each vertex's strengths sum to 1."""
    strength = rows.value / np.bincount(rows.vertex, rows.value)[rows.vertex]
    vertex = rows.graph.names_at(rows.vertex)
    frame = pd.DataFrame({"vertex": vertex, "community": rows.community, "strength": strength})
    if labelling.label_names is not None:
        frame["label"] = labelling.label_names.take(rows.label).to_pandas(integer_object_nulls=True)
    if labelling.modes is not None:
        frame["mode"] = labelling.modes[rows.vertex]
    return frame


def _count(rows: _Memberships) -> CoverStatistics:
    """Return the cover's statistics."""
    sizes, per_vertex = np.bincount(rows.community), np.bincount(rows.vertex)
    largest, second = np.append(sizes[:2], [0, 0])[:2].tolist()  # Communities are numbered largest first.
    return CoverStatistics(
        communities=len(sizes),
        largest_community=largest,
        second_largest_community=second,
        memberships=len(rows.vertex),
        overlapping_vertices=int(np.count_nonzero(per_vertex > 1)),
        covered_vertices=int(np.count_nonzero(per_vertex)),
    )


@kernel
def _least_keys(community: np.ndarray, keys: np.ndarray, count: int) -> np.ndarray:
    """Return the least key among each community's members."""
    least_key = np.full(count, np.iinfo(np.int64).max)
    for row in range(len(keys)):
        least_key[community[row]] = min(least_key[community[row]], keys[row])
    return least_key


@kernel
def _nested(
    starts: np.ndarray, vertex: np.ndarray, community: np.ndarray, sizes: np.ndarray, keys: np.ndarray
) -> np.ndarray:
    """Return, for each row, whether its community lies inside another. Of equal ones, the least key survives.

    Only the communities of its first member can contain a community, so those are the candidates.
    """
    # The rows of each community, as a linked list.
    first, next_row = np.full(len(sizes), -1), np.empty(len(vertex), np.int64)
    for row in range(len(vertex)):
        next_row[row], first[community[row]] = first[community[row]], row
    shared = np.zeros(len(sizes), np.int64)
    inside = np.zeros(len(sizes), np.bool_)
    for inner in range(len(sizes)):
        row, seen = first[inner], 0
        if row < 0:
            continue
        candidates = range(starts[vertex[row]], starts[vertex[row] + 1])
        for other in candidates:
            shared[community[other]] = 0
        # Go through the members while any candidate but the community itself has all those seen so far.
        still_containing = 2
        while row >= 0 and still_containing > 1:
            for other in range(starts[vertex[row]], starts[vertex[row] + 1]):
                shared[community[other]] += 1
            row, seen, still_containing = next_row[row], seen + 1, 0
            for other in candidates:
                still_containing += shared[community[other]] == seen
        for other in candidates:
            outer = community[other]
            survives = sizes[outer] > sizes[inner] or keys[other] < keys[first[inner]]
            inside[inner] |= outer != inner and shared[outer] == sizes[inner] and survives
    nested = np.empty(len(vertex), np.bool_)
    for row in range(len(vertex)):
        nested[row] = inside[community[row]]
    return nested
