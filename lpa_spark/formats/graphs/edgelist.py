"""This module reads a text edge list by its Dialect, a block at a time."""

import re
from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from lpa_spark.core.spelling import option_value
from lpa_spark.errors import InputError
from lpa_spark.formats.edges.collector import Collector
from lpa_spark.formats.edges.names import Locate, integers_or_text, numbered, vertex_numbers
from lpa_spark.formats.edges.weights import parse_weights
from lpa_spark.formats.graphs.objects import declare_axes
from lpa_spark.formats.sniff.dialect import Dialect, without_dictionary
from lpa_spark.formats.sniff.fields import WHITESPACE, escaped, filled
from lpa_spark.formats.source import limits
from lpa_spark.formats.source.read_ahead import map_ahead
from lpa_spark.formats.source.text import TextBlock, TextFile

_MARKER = re.compile(rb"[#%](?<![^\s][#%])|//(?<![^\s]//)")
_MOST_COLUMNS = 1000
_LARGE_BYTES, _MANY_EDGES = 32 << 20, 2 << 20
"""From either size on, an input is worth the time that it takes to load numba and to compile a kernel."""


class Batch(NamedTuple):
    """A batch holds some edges as columns."""

    src: pa.Array
    dst: pa.Array
    weight: np.ndarray | None


def read_edge_list(file: TextFile, dialect: Dialect, into: Collector) -> None:
    """Add a file's edges, and the vertices that a Matrix Market size line declares."""
    into.two_mode = dialect.two_mode
    missing: list[int] = []
    for batch in batches(file, dialect, missing, into.listed):
        into.add_edges(*batch)
    if missing:
        into.note(f"{len(missing):,} of the edges in {file.name} have no weight, and weigh 1")
    into.declare_direction(dialect.directed)
    if dialect.declared:
        rows, columns, _ = dialect.declared
        limits.check_declared(max(rows, columns), file.at(dialect.skip))
        declare_axes(numbered(rows), numbered(columns), into)


def batches(
    file: TextFile, dialect: Dialect, missing: list[int] | None = None, earlier_edges: int = 0
) -> Iterator[Batch]:
    """Yield every edge, or raise an InputError that names the first line at fault.

    The lines whose NetworkX attributes lack the weight are added to `missing`. Their edges weigh 1.
    `earlier_edges` counts those in the parts before this one.
    """
    missing = [] if missing is None else missing
    blocks = _below(file.blocks(), dialect.skip)
    attempts: Iterator[tuple[TextBlock, Batch | None]]
    if file.part.unpacked_size() < _LARGE_BYTES and earlier_edges < _MANY_EDGES:
        attempts = ((block, _read_plain(block.data, dialect)) for block in blocks)
    else:
        attempts = _read_in_threads(blocks, dialect)
    following = (block for block, _ in attempts)
    count = 0
    for block, plain in attempts:
        if block.data.isspace():
            continue
        batch = plain or _read_by_line(block, following, dialect, file, missing)
        count += len(batch.src)
        yield batch
    if dialect.declared and count != dialect.declared.entries:
        raise InputError(
            f"{file.at(dialect.skip)} declares {dialect.declared.entries:,} entries, and the file has "
            f"{count:,}: it may be cut short. {_as_it_is(dialect)}"
        )


def _as_it_is(dialect: Dialect) -> str:
    """Return the advice on how to ignore a Matrix Market size line."""
    return (
        f"To read it as a plain edge list, pass {option_value('format', 'edges')} "
        f"{option_value('skip_lines', dialect.skip)}."
    )


def _below(blocks: Iterator[TextBlock], skip: int) -> Iterator[TextBlock]:
    """Yield the blocks without the file's first `skip` lines."""
    for block in blocks:
        if block.first_line > skip:
            yield block
        elif kept := block.data.splitlines(keepends=True)[skip + 1 - block.first_line :]:
            yield TextBlock(skip + 1, b"".join(kept))


def _read_in_threads(
    blocks: Iterator[TextBlock], dialect: Dialect
) -> Iterator[tuple[TextBlock, Batch | None]]:
    """Yield each block with its edges, or with None if it must be read line by line."""
    from lpa_spark.core.compiling.jit import thread_count

    def attempt(block: TextBlock) -> tuple[TextBlock, Batch | None]:
        return block, _read_integers(block.data, dialect) or _read_plain(block.data, dialect)

    return map_ahead(attempt, blocks, thread_count())


def _batch(columns: Sequence[pa.Array], dialect: Dialect, locate: Locate) -> Batch:
    """Convert columns of text, or of integers that are not negative, into names and weights."""
    src, dst = integers_or_text(columns[0]), integers_or_text(columns[1])
    if dialect.declared:
        try:
            src = vertex_numbers(src, dialect.declared.rows, locate)
            dst = vertex_numbers(dst, dialect.declared.columns, locate)
        except InputError as error:
            raise InputError(f"{error}. {_as_it_is(dialect)}") from None
    if len(columns) == 2:
        return Batch(src, dst, None)
    if pa.types.is_integer(columns[2].type):
        return Batch(src, dst, columns[2].to_numpy().astype(np.float64))
    return Batch(src, dst, parse_weights(columns[2], locate, dialect.decimal))


def _read_by_line(
    block: TextBlock, following: Iterator[TextBlock], dialect: Dialect, file: TextFile, missing: list[int]
) -> Batch:
    """Read a block in Python. An open quote draws further lines from the `following` blocks."""
    lines = deque(block.lines())

    def refill() -> bool:
        lines.extend(next(following, TextBlock(0, b"")).lines())
        return bool(lines)

    edges, numbers = [], []
    for row in dialect.splitter.rows(lines, file.name, dialect.prepare, refill):
        if dialect.dictionaries and dialect.columns.weight == filled(row.fields) == 2:
            missing.append(row.line)
            row.fields[2:] = ["1"]
        if edge := dialect.edge(row, file.name):
            edges.append(edge)
            numbers.append(row.line)
    columns = [pa.array([edge[i] for edge in edges], pa.string()) for i in range(len(dialect.columns.used))]
    return _batch(columns, dialect, lambda row: file.at(numbers[row]))


def _read_integers(data: bytes, dialect: Dialect) -> Batch | None:
    """Read a block whose fields are all plain integers, or return None if it is any other."""
    from lpa_spark.formats.source.integers import parse_integer_lines

    delimiter, width = dialect.splitter.delimiter, _first_width(data, dialect)
    header_may_recur = dialect.header is not None and all(map(str.isdigit, dialect.header))
    if header_may_recur or delimiter not in " \t,;|" or not dialect.narrowest <= width <= dialect.widest:
        return None
    columns = parse_integer_lines(data, delimiter, width)
    if columns is None:
        return None
    try:
        return _batch([pa.array(columns[i]) for i in dialect.columns.used], dialect, str)
    except InputError:
        return None


def _read_plain(data: bytes, dialect: Dialect) -> Batch | None:
    """Read a block with Arrow's fast parser, or return None if that might misread or refuse it."""
    if any(marker in data for marker in b"#%/") and _MARKER.search(data):
        return None
    if dialect.dictionaries:
        if b'"' in data:
            return None
        data = without_dictionary(data.replace(b"\r", b"\n").decode(), dialect.weight_key).encode()
    splitter = dialect.splitter
    quoted = splitter.quotes and b'"' in data
    if quoted and not _is_strictly_quoted(data, dialect):
        return None
    if splitter.delimiter == WHITESPACE and not quoted:
        data = _single_spaced(data)
    try:
        columns = _parse(data, dialect, quoted)
        if columns is None:
            return None
        may_be_padded = not quoted and splitter.delimiter != WHITESPACE
        if may_be_padded and any(byte in data for byte in splitter.padding.encode()):
            columns = [pc.utf8_trim(column, splitter.padding) for column in columns]
        if any(pc.min(pc.binary_length(column)).as_py() == 0 for column in columns):
            return None
        if dialect.header and pc.index(columns[0], dialect.header[0]).as_py() >= 0:
            return None
        return _batch(columns, dialect, str)
    except (pa.ArrowInvalid, InputError):
        return None


def _parse(data: bytes, dialect: Dialect, quoted: bool) -> list[pa.Array] | None:
    """Return the used columns, if every line has the same number of fields and that number fits."""
    splitter = dialect.splitter
    width = _first_width(data, dialect)
    if not dialect.narrowest <= width <= _MOST_COLUMNS:
        return None
    names = [str(i) for i in range(width)]
    used, beyond = [names[i] for i in dialect.columns.used], names[dialect.widest :]
    table = pyarrow.csv.read_csv(
        pa.BufferReader(data),
        pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
        pyarrow.csv.ParseOptions(delimiter=splitter.delimiter, quote_char='"' if quoted else False),
        pyarrow.csv.ConvertOptions(
            column_types=dict.fromkeys(names, pa.string()),
            include_columns=list(dict.fromkeys(used + beyond)),
            check_utf8=False,
        ),
    )
    if any(pc.max(pc.binary_length(table[name])).as_py() for name in beyond):
        return None
    return [table[name].combine_chunks() for name in used]


def _first_width(data: bytes, dialect: Dialect) -> int:
    """Count the fields of the first line that is not empty."""
    first = re.match(rb"[\r\n]*([^\r\n]*)", data)
    return len(dialect.splitter.split(first[1].decode()) or ()) if first else 0


def _single_spaced(data: bytes) -> bytes:
    """Return lines with one space between their fields, and none around them."""
    data = data.replace(b"\t", b" ").replace(b"\r", b"\n")
    # NumPy finds two bytes in a row far sooner than `bytes.replace` does, and most files have none to mend.
    codes = np.frombuffer(data, np.uint8)
    is_space, is_blank = codes == ord(" "), codes <= ord(" ")
    if not ((is_space[1:] & is_blank[:-1]).any() or (is_space[:-1] & is_blank[1:]).any()):
        return data.strip(b" ")
    while b"  " in data:
        data = data.replace(b"  ", b" ")
    return data.replace(b" \n", b"\n").replace(b"\n ", b"\n").strip(b" ")


def _is_strictly_quoted(data: bytes, dialect: Dialect) -> bool:
    """Return whether quotes stand only around whole fields, within a line, and no field is padded."""
    splitter = dialect.splitter
    inner = f'[^"\\r\\n{escaped(splitter.stops)}]'
    outer = f'[^"\\r\\n{escaped(splitter.stops + splitter.padding)}]'
    field = f'(?:"(?:[^"\\r\\n]|"")*"|{outer}(?:{inner}*{outer})?)'
    if splitter.delimiter != WHITESPACE:
        field += "?"
    line = f"(?:{field}(?:{escaped(splitter.delimiter)}{field})*)?"
    block = pa.array([data], pa.binary()).cast(pa.string())
    return pc.match_substring_regex(block, f"^{line}(?:[\\r\\n]{line})*$")[0].as_py()
