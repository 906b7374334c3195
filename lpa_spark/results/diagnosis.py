"""These checks notice a run that has gone wrong, and advise what to do about it.

docs/reference/warnings.md has the measurements behind the thresholds and the advice.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from lpa_spark.algorithms.base import AlgorithmOptions
from lpa_spark.algorithms.copra.options import CopraOptions
from lpa_spark.core.progress import NO_STRUCTURE, ROUND_CAP, Progress
from lpa_spark.core.spelling import option_name, option_value
from lpa_spark.core.statistics import GraphStatistics

GIANT_RATIO = 4
"""A giant community is more than this many times as large as the next. Half of the vertices would not be
enough to tell, since the larger of two true groups has that many."""

HARMFUL_OSCILLATION = 0.1
"""A few pairs swap labels in most synchronous runs. From this share of vertices on, the cover suffers."""

STEADY_LABELS = 0.98
"""In a round that keeps fewer of the labels, vertices move because communities are still forming."""


def count_oscillating(options: AlgorithmOptions, progress: Progress) -> int | None:
    """Count the vertices that left all their labels in the last round, although the labels had stopped dying.

    Return None for an algorithm whose labels are not meant to come to rest.
    """
    if not options.comes_to_rest:
        return None
    labels = [entry["labels"] for entry in progress.history[-2:]]
    return progress.moved if len(labels) == 2 and labels[1] >= STEADY_LABELS * labels[0] else 0


def run_warnings(options: AlgorithmOptions, graph: GraphStatistics, progress: Progress) -> Iterator[str]:
    """Yield what is wrong with the way in which the rounds ended."""
    if progress.stop_reason == ROUND_CAP:
        yield (
            f"the round cap ({options.max_rounds}) ended the run before its stop rule did; a higher "
            f"{option_name('max_rounds')} lets it go on"
        )
    oscillating = count_oscillating(options, progress) or 0
    if options.could_use_waves and oscillating >= HARMFUL_OSCILLATION * graph.vertices:
        yield (
            f"{oscillating:,} of the {graph.vertices:,} vertices oscillate: they swap labels in every "
            f"synchronous round, which shatters their communities; {_advice_on_oscillation(options, graph)}"
        )
    if (
        isinstance(options, CopraOptions)
        and graph.edges
        and progress.stop_reason == "converged"
        and progress.history[-1]["labels"] == graph.vertices
    ):
        yield "the run stopped before any label had vanished, so its communities mean little; is v too high?"


def _advice_on_oscillation(options: AlgorithmOptions, graph: GraphStatistics) -> str:
    """Return what to do against oscillation.

    Waves end it, but the two ends of a very heavy edge then still hear only each other.
    """
    if not graph.weighted:
        return f"use {option_value('update', 'waves')}"
    higher_v = ", or waves and a higher v" if isinstance(options, CopraOptions) else ""
    return (
        f"use {option_value('update', 'waves')} and {option_value('weighted', False)}, since very uneven "
        f"weights keep small groups apart even in waves; to keep the weights, use `detect`{higher_v}"
    )


def has_giant_community(run: Mapping[str, Any]) -> bool:
    """Return whether a run's largest community has over half the vertices, and dwarfs the second largest."""
    largest = run["largest_community"]
    return 2 * largest > run["vertices"] and largest > GIANT_RATIO * run["second_largest_community"]


def cover_warnings(options: AlgorithmOptions, run: Mapping[str, Any]) -> Iterator[str]:
    """Yield what is wrong with one cover, given the record of its run.

    One community is the right answer for a clique, for a graph without structure, and maybe for seeds.
    """
    vertices = run["vertices"]
    is_clique = 2 * run["edges"] == vertices * (vertices - 1) and not run["weighted"]
    if has_giant_community(run) and not (
        is_clique or run["stop_reason"] == NO_STRUCTURE or options.is_seeded
    ):
        yield (
            f"one community holds over half the vertices ({run['largest_community']:,} of {vertices:,}), "
            f"and the next has {run['second_largest_community']:,}; {options.advice_on_giant_community}"
        )
