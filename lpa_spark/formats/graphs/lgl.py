"""This module reads LGL files: "# vertex", and below it a line "neighbour [weight]" for each edge."""

from lpa_spark.core.spelling import option_name
from lpa_spark.errors import InputError
from lpa_spark.formats.edges.collector import Collector
from lpa_spark.formats.graphs.listing import TextEdges, add_named
from lpa_spark.formats.sniff.sample import is_number
from lpa_spark.formats.source.text import TextFile

_GROWTH = 25


def is_lgl(start: str) -> bool:
    """Tell whether the start of a file is LGL, and no edge list with one-word comments.

    In LGL no neighbour is listed twice under one vertex, and vertices recur as neighbours.
    """
    neighbours: dict[str, set[str]] = {}
    current, weighted = None, False
    # The last line may be cut short.
    for words in filter(None, map(str.split, start.splitlines()[:-1])):
        if words[0] == "#" and len(words) == 2 and words[1] not in neighbours:
            current = neighbours[words[1]] = set()
        elif current is None or len(words) > 2 or words[0] in current or not all(map(is_number, words[1:])):
            return False
        else:
            current.add(words[0])
            weighted |= len(words) == 2
    listed = set().union(*neighbours.values())
    return (
        len(neighbours) > 1
        and bool(listed)
        and (not weighted or 2 * len(listed & neighbours.keys()) >= len(neighbours))
    )


def read_lgl(file: TextFile, into: Collector) -> None:
    """Add each vertex that a "#" line names, and an edge to each neighbour below it."""
    vertices: dict[str, str | None] = {}
    edges, vertex = TextEdges(file), None
    for number, line in file.lines(_GROWTH):
        words = line.split()
        if len(words) == 2 and words[0] == "#":
            vertex = words[1]
            vertices[vertex] = None
        elif vertex is not None and len(words) in (1, 2) and words[0] != "#":
            edges.add(number, vertex, *words)
        elif words:
            raise InputError(
                f"{file.at(number)}: {line[:60]!r} is no line of an LGL file. See {option_name('format')}."
            )
    add_named(vertices, edges, edges.parsed_weights(into), into)
