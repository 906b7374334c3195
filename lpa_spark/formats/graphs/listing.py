"""This module serves the formats that declare their vertices first, and then list edges between them."""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from lpa_spark.formats.edges.collector import Collector
from lpa_spark.formats.edges.names import Locate, text_names, vertex_numbers
from lpa_spark.formats.edges.weights import parse_weights
from lpa_spark.formats.graphs.objects import declared_modes, fill_missing_weights
from lpa_spark.formats.source.text import TextFile


@dataclass
class TextEdges:
    """This holds edges as the file spells them, each with its line number for error messages."""

    file: TextFile
    src: list[str] = field(default_factory=list)
    dst: list[str] = field(default_factory=list)
    weights: list[str | None] = field(default_factory=list)
    lines: array = field(default_factory=lambda: array("q"))

    def add(self, line: int, src: str, dst: str, weight: str | None = None) -> None:
        self.lines.append(line)
        self.src.append(src)
        self.dst.append(dst)
        self.weights.append(weight)

    def locate(self, row: int) -> str:
        """Return the file and line of an edge, for an error message."""
        return self.file.at(self.lines[row])

    def parsed_weights(
        self, into: Collector, default: str | None = None, locate: Locate | None = None
    ) -> np.ndarray | None:
        """Return the weights as numbers, or None if no edge has one. A missing one is `default`, or 1."""
        texts = fill_missing_weights(self.weights, into, default)
        decimal = "," if into.options.decimal == "comma" else "."
        return None if texts is None else parse_weights(texts, locate or self.locate, decimal)

    def positions(self, count: int, first: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """Return both ends as positions from 0, in a file that numbers its vertices from `first`."""
        src, dst = (
            vertex_numbers(text_names(end), count, self.locate, first) for end in (self.src, self.dst)
        )
        return src.to_numpy() - first, dst.to_numpy() - first


def labels_or_ids(labels: Sequence[str | None], ids: pa.Array, into: Collector) -> pa.Array:
    """Return the labels as the vertices' names if they tell all vertices apart, and otherwise the ids."""
    if not any(labels):
        return ids
    if all(labels) and len(set(labels)) == len(ids):
        into.note("vertices are named by their labels")
        return text_names([str(label) for label in labels])
    into.note("some labels are missing or repeated, so vertices are named by their ids")
    return ids


def add_named(
    vertices: dict[str, str | None], edges: TextEdges, weights: np.ndarray | None, into: Collector
) -> None:
    """Add a graph whose edges give their ends by name. `vertices` maps each to its `bipartite` attribute."""
    into.two_mode = False
    into.add_vertices(text_names(list(vertices)), declared_modes(list(vertices.values())))
    into.add_edges(text_names(edges.src), text_names(edges.dst), weights)
    into.note("unweighted" if weights is None else "weighted")
