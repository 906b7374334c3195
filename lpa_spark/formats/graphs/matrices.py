"""This module reads adjacency matrices in which every cell is written out as text."""

import io
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from lpa_spark.errors import InputError
from lpa_spark.formats.edges.collector import Collector
from lpa_spark.formats.edges.names import numbered, text_names
from lpa_spark.formats.edges.weights import parse_weights
from lpa_spark.formats.graphs import edgelist
from lpa_spark.formats.graphs.objects import add_matrix, read_matrix
from lpa_spark.formats.sniff.dialect import Dialect
from lpa_spark.formats.sniff.fields import Row, filled
from lpa_spark.formats.sniff.sample import Layout, all_rows, is_count, is_known_header, is_number
from lpa_spark.formats.source import limits
from lpa_spark.formats.source.text import TextFile

_GROWTH = 25


def _is_labelled(rows: Sequence[Row]) -> bool:
    """Tell whether the matrix has names along its top and its side."""
    if len(rows) < 2:
        return False
    top, side = rows[0].fields, [row.fields[0] for row in rows[1:]]
    without_corner = len(top) < len(rows[1].fields) and top[: len(side)] == side
    return without_corner or not all(map(is_number, top[: filled(top)]))


def is_matrix(layout: Layout) -> bool:
    """Tell whether the rows are a matrix: its two axes have the same names, or its cells fit no edge list."""
    rows = layout.unmarked
    if len(rows) < 3 or is_known_header(rows[0].fields) or len({len(row.fields) for row in rows[1:]}) > 1:
        return False
    labelled, top = _is_labelled(rows), rows[0].fields
    width = len(rows[1].fields) - labelled - (len(top) - filled(top))
    cells = [row.fields[labelled:][:width] for row in rows[labelled:]]
    if width < 3 - labelled or any(len(line) < width for line in cells):
        return False
    if not all(is_number(cell) or not cell for line in cells for cell in line):
        return False
    if (
        labelled
        and len(side := {row.fields[0] for row in rows[1:]}) == len(cells)
        and side <= set(top[: filled(top)][-width:])
    ):
        return True
    zeros = np.array([[not cell.strip("0.,e+") for cell in line] for line in cells])
    if not labelled and zeros.shape == (width, width) and zeros.diagonal().all():
        return width > 4 or np.array_equal(cells, np.transpose(cells))
    # An edge list is not all zeros and ones, nor are its ends mostly zeros.
    binary = all(cell in ("", "0", "1") for line in cells for cell in line)
    return width > 3 and (binary or zeros[:, :2].mean() > 0.6)


def read_text_matrix(layout: Layout, into: Collector) -> None:
    """Add the matrix's entries as edges, between its labels or else the vertices 1 to n."""
    if not layout.unmarked:
        return
    file, rows = layout.file, all_rows(layout, into.options.skip_lines, growth=_GROWTH)
    labelled, top = _is_labelled(layout.unmarked), layout.unmarked[0].fields
    if not labelled:
        _, matrix = _read_cells(file, rows, slice(0, filled(top)), into)
        read_matrix(matrix, into, file.name, first=1)
        return
    next(rows)
    width = len(layout.unmarked[1].fields) - 1 - (len(top) - filled(top))
    side, matrix = _read_cells(file, rows, slice(1, 1 + max(width, 0)), into)
    top = top[: filled(top)][-width:]
    if len(top) != width or not all(side + top) or len({*side}) < len(side) or len({*top}) < len(top):
        raise InputError(f"{file.name}: the name of a row or a column of the matrix is missing or repeated")
    if set(side) == set(top):
        position = {name: i for i, name in enumerate(top)}
        matrix, top = matrix[:, [position[name] for name in side]], side
    names = text_names(side + top)
    add_matrix(matrix, names[: len(side)], names[len(side) :], into, file.name)


def _read_cells(file: TextFile, rows: Iterator[Row], span: slice, into: Collector) -> tuple[list[str], Any]:
    """Return each row's first field, and a sparse matrix of the fields in `span`."""
    import scipy.sparse

    side: list[str] = []
    lines, row_numbers, column_numbers, texts = [], [], [], []
    for row in rows:
        if not filled(row.fields) <= span.stop <= len(row.fields):
            raise InputError(
                f"{file.at(row.line)} has {len(row.fields)} fields, and the matrix has {span.stop}"
            )
        for column, cell in enumerate(row.fields[span]):
            if cell not in ("", "0"):
                lines.append(row.line)
                row_numbers.append(len(side))
                column_numbers.append(column)
                texts.append(cell.lstrip("-") if into.options.weighted is False else cell)
        side.append(row.fields[0])
    decimal = "," if any("," in text for text in texts) else "."
    values = parse_weights(texts, lambda i: file.at(lines[i]), decimal)
    shape = len(side), span.stop - span.start
    return side, scipy.sparse.csc_array((values, (row_numbers, column_numbers)), shape=shape)


def read_general_market(file: TextFile, dialect: Dialect, into: Collector) -> None:
    """Add a square matrix in Matrix Market's `general` form. If it is symmetric, each edge counts once."""
    assert dialect.declared
    read = list(edgelist.batches(file, dialect))
    src = np.concatenate([np.empty(0, np.int64), *(batch.src.to_numpy() for batch in read)])
    dst = np.concatenate([np.empty(0, np.int64), *(batch.dst.to_numpy() for batch in read)])
    weights = [batch.weight for batch in read if batch.weight is not None]
    values = np.concatenate(weights) if weights else np.ones(len(src))
    into.directed = not is_symmetric(src, dst, values)
    keep = slice(None) if into.directed else src <= dst
    into.add_edges(pa.array(src[keep]), pa.array(dst[keep]), values[keep] if weights else None)
    limits.check_declared(dialect.declared.rows, file.at(dialect.skip))
    into.add_vertices(numbered(dialect.declared.rows))


def is_symmetric(rows: np.ndarray, columns: np.ndarray, values: np.ndarray) -> bool:
    """Tell whether a matrix's entries are the same as those of its transpose."""
    # Sums tell most directed graphs apart without a sort.
    if rows.sum() != columns.sum():
        return False
    forth, back = np.lexsort((values, columns, rows)), np.lexsort((values, rows, columns))
    mirrored = zip((rows, columns, values), (columns, rows, values), strict=True)
    return all(np.array_equal(ours[forth], theirs[back]) for ours, theirs in mirrored)


def read_dense_market(layout: Layout, into: Collector) -> None:
    """Add a Matrix Market file in array form. The coordinate form is read as an edge list."""
    import scipy.io
    import scipy.sparse

    file = layout.file
    sizes = layout.unmarked[0].fields if layout.unmarked else []
    text = file.whole(_GROWTH)
    if (
        len(sizes) != 2
        or not all(map(is_count, sizes))
        or not 0 < int(sizes[0]) * int(sizes[1]) <= 2 * len(text)
    ):
        raise InputError(f"{file.name} does not hold the matrix that it declares: it may be cut short")
    try:
        matrix = scipy.io.mmread(io.StringIO(re.sub(r"\r\n?", "\n", "%%" + text.lstrip("% ")) + "\n"))
    except (ValueError, OverflowError) as error:
        raise InputError(f"{file.name} is no valid Matrix Market file: {error}") from None
    read_matrix(scipy.sparse.coo_array(matrix), into, file.name, first=1)
