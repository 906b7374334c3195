"""This module reads DIMACS files, which have a line "p edge N M" and then "e U V" for each edge."""

from lpa_spark.errors import InputError
from lpa_spark.formats.edges.collector import Collector
from lpa_spark.formats.edges.names import numbered
from lpa_spark.formats.graphs.listing import TextEdges
from lpa_spark.formats.graphs.objects import add_by_position
from lpa_spark.formats.sniff.sample import is_count
from lpa_spark.formats.source import limits
from lpa_spark.formats.source.text import TextFile

_GROWTH = 25


def read_dimacs(file: TextFile, into: Collector) -> None:
    """Add the vertices 1 to N and the listed edges, whose number must agree with the "p" line."""
    count, edges = None, TextEdges(file)
    declared, two_way = 0, []
    for number, line in file.lines(_GROWTH):
        kind, *words = line.split() or ["c"]
        if kind == "p" and count is None and len(words) == 3 and all(map(is_count, words[1:])):
            count, declared = int(words[1]), int(words[2])
            limits.check_declared(count, file.at(number))
        elif kind in ("e", "a") and count is not None and len(words) in (2, 3):
            edges.add(number, *words)
            two_way.append(kind == "e")
        elif kind not in ("c", "n"):
            raise InputError(f"{file.at(number)}: {line[:60]!r} is no line of a DIMACS graph")
    # Of the published files that list each edge both ways, some count it once and some twice.
    if count is None or len(edges.src) not in (declared, 2 * declared, declared / 2):
        raise InputError(
            f"{file.name} declares {declared:,} edges and has {len(edges.src):,}: it may be cut short"
        )
    add_by_position(numbered(count), edges.positions(count), edges.parsed_weights(into), None, into)
    into.declare_direction(not all(two_way), two_way)
