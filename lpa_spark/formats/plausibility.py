"""These checks warn when what was read is unlikely to be the graph that was meant. Both engines use them."""

from collections.abc import Sequence

from lpa_spark.core.progress import log
from lpa_spark.core.spelling import option_name, option_value
from lpa_spark.core.statistics import GraphStatistics
from lpa_spark.formats.columns.choose import COLUMNS_NOTE, vague_names_note
from lpa_spark.formats.columns.values import ENOUGH_ROWS, HANDFUL

# Isolated pairs have two vertices for each edge, and a connected graph has about one at most.
_VERTICES_PER_ISOLATED_EDGE = 1.8
_MANY_ROWS = 30


def warn_of_unlikely_graph(statistics: GraphStatistics, linked: int, notes: Sequence[str]) -> None:
    """Warn if a table's columns may be the wrong ones. `linked` counts the vertices that are in an edge."""
    columns = next((note for note in notes if note.startswith(COLUMNS_NOTE)), None)
    if columns is None:
        return
    edges, repeats = statistics.edges, statistics.repeated_edges
    rows = edges + repeats + statistics.self_loops + statistics.zero_weights
    advice = (
        f"so the columns may be the wrong ones ({columns}). Name the two ends with "
        f"{option_value('columns', 'SRC,DST')}."
    )
    if edges >= ENOUGH_ROWS and linked >= _VERTICES_PER_ISOLATED_EDGE * edges:
        log.warning(f"nearly all edges are isolated pairs ({edges:,} edges on {linked:,} vertices), {advice}")
    elif linked >= edges >= ENOUGH_ROWS and 2 * edges > rows and vague_names_note() in notes:
        log.warning(
            f"each row brings a new vertex ({edges:,} edges on {linked:,} vertices), as when a column only "
            f"numbers the rows, {advice}"
        )
    elif linked <= HANDFUL and rows > max(_MANY_ROWS, linked**2):
        log.warning(f"{rows:,} rows link only {linked} vertices, {advice}")
    # A list that gives each edge in both directions is exactly half repeats.
    if repeats > edges and not statistics.weighted:
        log.warning(
            f"{repeats:,} of the {rows:,} rows repeat an edge, and add nothing to it. To make an edge as "
            f"heavy as its number of rows, pass {option_value('count_repeats', True)}."
        )


def warn_of_lookalikes(pairs: Sequence[tuple[str, str]]) -> None:
    """Warn of different vertices whose names differ only in case, spacing, Unicode form or spelling."""
    if pairs:
        shown = "; ".join(" and ".join(map(ascii, sorted(pair))) for pair in pairs[:3])
        log.warning(f"some names look alike, but are different vertices: {shown}")


def warn_of_foreign_vertices(listed: int, shared: int, linked: int) -> None:
    """Warn if few of the `listed` names in --vertices are among the `linked` vertices that the edges name."""
    if 2 * shared < min(listed, linked):
        log.warning(
            f"only {shared:,} of the {listed:,} names in {option_name('vertices')} are in an edge, so the "
            "rest become isolated vertices. If that is not meant, give just the column with the edges' "
            "names."
        )
