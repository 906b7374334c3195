"""Declares the steps that each engine supplies to the schedule. None changes the cover that it is given."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol, TypeVar

import numpy as np

from lpa_spark.algorithms.detect.kernels.arrays import LabelTotals
from lpa_spark.algorithms.detect.kernels.merging import CommunityLinks, MergeTerms
from lpa_spark.algorithms.detect.kernels.model import Residuals
from lpa_spark.algorithms.detect.kernels.overlap import ChanceTerms
from lpa_spark.algorithms.detect.kernels.sampling import DrawParameters
from lpa_spark.algorithms.detect.kernels.splitting import SplitTerms
from lpa_spark.algorithms.detect.kernels.subgraphs import InnerArcs, Moves

State = TypeVar("State")
"""This is a backend's own form of a cover of the vertices that have edges."""
Votes = TypeVar("Votes")
"""This is a backend's own count of the rounds in which each vertex had each label."""

Regrouping = Callable[[CommunityLinks, np.ndarray, np.ndarray], list[np.ndarray]]
"""This maps the links between communities, their volumes and their sizes to any number of groupings.

A grouping gives the community that each is to join. Only communities with such a link take part. They are
numbered in order of key.
"""
Selection = Callable[[LabelTotals], np.ndarray]
"""This says of each community whether it is to be looked into."""
Division = Callable[[InnerArcs], Moves]
"""This maps the arcs of whole communities to the memberships that get a new label."""


@dataclass(frozen=True)
class RoundTotals:
    """Summarises a cover in a few exact numbers, which are all that the driver learns of a round."""

    sizes: dict[int, int] = field(default_factory=dict)
    """This maps each size to the number of communities that have it."""
    counts: dict[int, int] = field(default_factory=dict)
    """This maps each number of labels to the number of vertices that have so many."""
    informative_counts: dict[int, int] = field(default_factory=dict)
    """This is the same for the vertices of at least `model.LEAST_INFORMATIVE_DEGREE`."""
    residuals: Residuals = field(default_factory=Residuals)
    """These are of the step before, if it drew labels."""
    changed: int = 0
    """That step changed the labels of this many vertices."""

    @property
    def labels(self) -> int:
        """Return the number of labels in use."""
        return sum(self.sizes.values())

    @property
    def vertices(self) -> int:
        """Return the number of vertices in the cover, which are those that have edges."""
        return sum(self.counts.values())


class Backend(Protocol[State, Votes]):
    """Runs the steps of `detect` on one graph, with arrays or with DataFrames."""

    vertices: int
    """The count includes the vertices that have no edge."""
    edges: int
    volume: int
    components: int
    """The count leaves out the vertices that have no edge."""

    def statistics(self, state: State) -> RoundTotals:
        """Return the sums that were taken when the state was made."""

    def listen(self, state: State, params: DrawParameters) -> State:
        """Run all the waves of a round, with the labels' totals as they were at its start."""

    def merge(self, state: State, terms: MergeTerms) -> State:
        """Let each community join its best partner, as `merging` describes."""

    def split(self, state: State, selection: Selection, terms: SplitTerms) -> State:
        """Divide each selected community that has communities within it, by the test that `terms` names."""

    def divide(self, state: State, selection: Selection, division: Division) -> State:
        """Divide the selected communities as `division` says. One task holds all the arcs of a community."""

    def regroup(self, state: State, most_links: int, regrouping: Regrouping) -> list[State] | None:
        """Return a cover for each grouping that `regrouping` gives, or None for over `most_links` links."""

    def collapse(self, state: State, likeliest: State, terms: ChanceTerms) -> State:
        """Make one community of each component whose `likeliest` cover has no positive `overlap.surpluses`.

        Its label is the least key among its vertices.
        """

    def vote(self, votes: Votes | None, state: State) -> Votes:
        """Return the votes so far, with one more for each membership of this cover."""

    def take_majority(self, votes: Votes, quorum: int, state: State) -> State:
        """Give each vertex its labels with `quorum` votes, or else the one with most votes and least key."""
