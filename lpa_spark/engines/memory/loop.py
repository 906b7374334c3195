"""The round loop, and what it asks of a rule."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from lpa_spark.engines.memory.graph import Graph
from lpa_spark.engines.memory.lists import Entries
from lpa_spark.progress import Progress, Round


@dataclass
class Labelling:
    """Which vertex holds which label, and how strongly. A vertex holds a label at most once."""

    entries: Entries
    """In order of vertex, with positive integer values. Labels are positions in `label_keys`."""
    label_keys: np.ndarray
    label_names: pa.Array | None = None
    """If given, the result gets a column `label`."""
    modes: np.ndarray | None = None
    """If given, the result gets a column `mode`."""


class Rule:
    """An algorithm on this engine. `start` is an earlier result to continue, and covers every vertex."""

    def __init__(
        self, graph: Graph, options: Any, progress: Progress, start: Labelling | None = None
    ) -> None:
        self.graph, self.options, self.progress, self.start = graph, options, progress, start

    def begin(self) -> None:
        raise NotImplementedError

    def step(self, round: int) -> Round:
        """Play a round. They are numbered from 1."""
        raise NotImplementedError

    def labellings(self) -> Iterator[Labelling]:
        """The outcome so far: one labelling for each cover that was asked for."""
        raise NotImplementedError


def propagate(rule: Rule) -> None:
    progress = rule.progress
    rule.begin()
    while progress.goes_on:
        began = time.perf_counter()
        outcome = rule.step(progress.rounds + 1)
        progress.record(outcome, time.perf_counter() - began)
