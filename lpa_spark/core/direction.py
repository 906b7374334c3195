"""Labels can travel along a graph's arcs, from source to target, or against them.

A directed run keeps the undirected graph too, since the split, the scores and the exports need that one.
"""

from collections.abc import Sequence

from lpa_spark.core.spelling import option_name

ALONG, AGAINST = DIRECTIONS = ("along", "against")

AS_DECLARED = "as declared"
"""This direction is `ALONG` for an input that declares itself directed, and none for any other."""


def dropped_direction_note() -> str:
    """Return the note that a reader gives on a directed input."""
    return (
        "the input declares a direction, which is dropped: `detect` takes graphs as undirected, and so do "
        f"the other algorithms without {option_name('directed')}"
    )


def resolve_direction(direction: str | None, declared: bool | None) -> str | None:
    """Return the direction in which to keep the arcs. `declared` is whether the input says it is directed."""
    if direction == AS_DECLARED:
        return ALONG if declared else None
    return direction


def direction_notes(notes: Sequence[str], direction: str | None, declared: bool | None) -> list[str]:
    """Return a reader's notes, amended to say what became of the direction."""
    if direction is None:
        return list(notes)
    note = f"direction is kept: {direction} the arcs"
    if declared is False:
        note = "the input declares itself undirected, so each edge goes both ways"
    return [*(other for other in notes if other != dropped_direction_note()), note]
