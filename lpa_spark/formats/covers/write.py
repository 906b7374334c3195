"""This module writes a cover that is held in pandas."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from lpa_spark.formats.covers.lines import ESCAPES
from lpa_spark.formats.edges.names import TEXT
from lpa_spark.storage.files import FileSystem, join
from lpa_spark.storage.output import COMMUNITIES_FILE, MEMBERSHIPS_FILE

_BATCH_ROWS = 1 << 18


def write_cover(fs: FileSystem, folder: str, memberships: pd.DataFrame) -> None:
    """Write memberships.parquet and communities.txt into a folder, sorted by community and name."""
    table = pa.table({name: pa.array(column) for name, column in memberships.items()})
    if pa.types.is_null(table["vertex"].type):  # An empty cover of text names needs a type that Spark reads.
        table = table.set_column(0, "vertex", pa.array([], pa.string()))
    if not _is_sorted(table):
        table = table.sort_by([("community", "ascending"), ("vertex", "ascending")])
    with fs.create(join(folder, MEMBERSHIPS_FILE)) as file:
        pq.write_table(table, file)
    community = table["community"].to_numpy()
    ends_line = np.append(community[1:] != community[:-1], True)
    with fs.create(join(folder, COMMUNITIES_FILE)) as file:
        for start in range(0, len(table), _BATCH_ROWS):
            names = table["vertex"][start : start + _BATCH_ROWS].combine_chunks()
            file.write(_as_text(names, ends_line[start : start + len(names)]))


def _is_sorted(table: pa.Table) -> bool:
    """Return whether the rows are in order of community and name already, as the memory engine's are."""
    if len(table) < 2:
        return True
    community, vertex = table["community"], table["vertex"]
    next_member = pc.and_(pc.equal(community[:-1], community[1:]), pc.less_equal(vertex[:-1], vertex[1:]))
    return pc.all(pc.or_(pc.less(community[:-1], community[1:]), next_member)).as_py()


def _as_text(names: pa.Array, ends_line: np.ndarray) -> pa.Buffer:
    """Return the names as `community_line` spells them, each followed by a tab or by a line end."""
    texts = names.cast(TEXT)
    if not pa.types.is_integer(names.type):
        for character, written in ESCAPES.items():
            texts = pc.replace_substring(texts, character, written)
    separators = pa.array(["\t", "\n"], TEXT).take(ends_line.view(np.int8))
    pieces = pc.binary_join_element_wise(texts, separators, pa.scalar("", TEXT))
    return pieces.buffers()[2][: pc.sum(pc.binary_length(pieces)).as_py()]
