"""A backend holds the graph on the executors, and takes the steps of a run on it.

There are two, each in a folder of its own: `graphframes` is Pregel on DataFrames, and `blocks` is the same
steps compiled. The rules, the round loop and post-processing see only the interfaces in this file.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol, Self

from pyspark.sql import DataFrame

from lpa_spark.algorithms.base import RoundStatistics, Schedule, Superstep
from lpa_spark.engines.spark.entries import OwnLabels
from lpa_spark.engines.spark.graph import SparkGraph
from lpa_spark.engines.spark.runtime.workspace import Workspace
from lpa_spark.planning.plan import Plan

COMMUNITY = ["label", "part"]
"""Until it is numbered, a community is known by its label and by which connected part of it it is."""


@dataclass
class SparkLabelling:
    """A labelling says which vertex has which label, and how strongly."""

    rows: DataFrame
    """`id`, `label` (a key) and `value` (a positive int). A vertex holds a label at most once."""
    label_names: DataFrame | None = None
    """`label` and `label_name`. If given, the result gets a column `label`."""
    modes: DataFrame | None = None
    """`id` and `mode`. If given, the result gets a column `mode`."""
    messages: DataFrame | None = None
    """The same rows as the blocks' messages, if they are at hand in that form."""


class Propagation(Protocol):
    """This keeps every vertex's labels and the stop state, and runs rounds on them."""

    def start(self, entries: DataFrame | OwnLabels, minimum: DataFrame | None = None) -> None:
        """Replace all labels by rows of `as_entries`. Only a checkpoint gives the stop state's `minimum`."""

    def run_round(self, supersteps: Sequence[Superstep[Any]]) -> RoundStatistics:
        """Run a round's supersteps, count each label's vertices, and update the stop state."""

    def entries(self) -> DataFrame:
        """Return the labels as rows of `as_entries`."""

    def minimum(self) -> DataFrame:
        """Return the stop state, the paper's `min`, as rows of `label` and `least`."""

    def labelling(self) -> SparkLabelling:
        """Return the labels, with their values as their strengths."""


class Communities(Protocol):
    """These are the memberships of a labelling, grouped into communities. At first each label is one."""

    @property
    def sizes(self) -> DataFrame:
        """Return each community with its `size` and its `least` key."""

    def without_subsets(self) -> DataFrame:
        """Return the `sizes` of the communities that lie inside no other."""

    def split(self) -> Self:
        """Make each connected part of a label's vertices a community."""

    def only(self, communities: DataFrame) -> Self:
        """Keep the memberships of these communities."""

    def members(self, numbered: DataFrame) -> DataFrame:
        """Return the memberships of the communities that have a number, `community`.

        A row has that, `id`, `vertex`, `label`, `strength`, `shared`, and the sums of `summary.DIGIT_SUMS`.
        """


class Backend(Protocol):
    """Making a backend builds its graph, from the listed edges."""

    workspace: Workspace
    graph: SparkGraph

    def propagation(self, plan: Plan, schedule: Schedule[Any, Any], modes: DataFrame | None) -> Propagation:
        """Set up the rounds of an algorithm. `modes` has each `id`'s `mode`, if they update mode by mode."""

    def communities(self, labelling: SparkLabelling) -> Communities:
        """Take each label of a labelling as a community."""
