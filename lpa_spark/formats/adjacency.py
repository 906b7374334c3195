"""Text with a line for each vertex: adjacency lists, METIS files and adjacency matrices. Also DIMACS."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from lpa_spark.errors import InputError
from lpa_spark.formats import limits
from lpa_spark.formats.collector import Collector
from lpa_spark.formats.fields import Row, filled
from lpa_spark.formats.layout import Layout, all_rows, is_count, is_known_header, is_number
from lpa_spark.formats.listing import Listing
from lpa_spark.formats.names import numbered, text_names, vertex_numbers
from lpa_spark.formats.objects import add_matrix, read_matrix
from lpa_spark.formats.text import TextFile
from lpa_spark.formats.weights import parse_weights

_BATCH = 1 << 16
_GROWTH = 25


def _neighbour_list(row: Row) -> list[str]:
    """The vertex, then its neighbours. A colon may follow the vertex."""
    head, *rest = row.fields
    # Hadoop's jobs write the neighbours as one field.
    if len(rest) == 1 and is_count(head) and re.fullmatch(r"\[[\d, ]*\]|\d[\d, ;]*", rest[0]):
        rest = re.findall(r"\d+", rest[0])
    if match := re.fullmatch(r"(\S+?) ?:(?: +(\S+))?", head):
        return [name for name in (match[1], match[2], *rest) if name]
    return [head, *(name for i, name in enumerate(rest) if name and (i, name) != (0, ":"))]


def is_adjacency_list(layout: Layout) -> bool:
    """Only where an edge list, even a damaged one, is no fair reading."""
    rows = layout.unmarked
    if not rows or layout.dictionaries or len({row.fields[0] for row in rows}) < len(rows):
        return False
    lists = [_neighbour_list(row) for row in rows]
    heads = {names[0] for names in lists}
    if any(len(set(names[1:])) < len(names) - 1 for names in lists[:100]):
        return False
    if any(line.startswith("# GMT ") for line in layout.banner):
        return True
    widths = {len(names) for names in lists}
    links = {(names[0], other) for names in lists for other in names[1:]}
    if all(names[0] != row.fields[0] for names, row in zip(lists, rows, strict=True)):
        return True
    if layout.complete and max(widths) > 2 and all((dst, src) in links for src, dst in links):
        return True
    closed = all(dst in heads for _, dst in links)
    return len(widths) > 2 and (closed or all(is_count(name) for names in lists for name in names))


def read_adjacency_list(layout: Layout, into: Collector) -> None:
    heads: list[str] = []
    edges = Listing(layout.file)

    def flush() -> None:
        if not into.two_mode:
            into.add_vertices(text_names(heads))
        into.add_edges(text_names(edges.src), text_names(edges.dst))

    rows = all_rows(layout, into.options.skip_lines)
    if into.options.header:
        next(rows, None)
    for row in rows:
        head, *neighbours = _neighbour_list(row)
        if not head:
            raise InputError(f"{layout.file.at(row.line)}: a vertex name is missing")
        heads.append(head)
        edges.src += [head] * len(neighbours)
        edges.dst += neighbours
        if len(heads) + len(edges.src) > _BATCH:
            flush()
            heads, edges = [], Listing(layout.file)
    flush()


class MetisHeader(NamedTuple):
    vertices: int
    edges: int
    leading: int
    """The numbers on a vertex's line before its neighbours: its size and its weights."""
    weighted: bool

    @classmethod
    def parse(cls, words: Sequence[str]) -> "MetisHeader | None":
        if not (2 <= len(words) <= 4 and all(map(is_count, words))):
            return None
        flags = f"{int(words[2]) if words[2:] else 0:03}"
        if not re.fullmatch("[01]{3}", flags):
            return None
        vertex_weights = int(words[3]) if words[3:] else 1
        leading = int(flags[0]) + int(flags[1]) * vertex_weights
        return cls(int(words[0]), int(words[1]), leading, flags[2] == "1")

    def neighbours(self, words: Sequence[str]) -> Sequence[str]:
        return words[self.leading :: 1 + self.weighted]


def is_metis(layout: Layout) -> bool:
    """A header of two numbers is also an edge, so the lines below it must bear it out."""
    rows = layout.unmarked
    header = MetisHeader.parse(rows[0].fields) if rows else None
    if header is None or len(rows) - 1 > header.vertices:
        return False
    named = layout.file.part.extension in (".graph", ".metis", ".chaco")
    widths = {len(row.fields) for row in rows[1:]}
    neighbours = [name for row in rows[1:] for name in header.neighbours(row.fields)]
    in_range = all(is_count(name) and 1 <= int(name) <= header.vertices for name in neighbours)
    if named and len(widths) > 1:
        return True
    if not in_range or not (named or widths - {2}):
        return False
    if layout.complete:
        return len(neighbours) == 2 * header.edges > 0
    return named or (len(widths) > 2 and header.edges * 2 >= len(neighbours))


def read_metis(file: TextFile, into: Collector) -> None:
    lines = ((n, line.split()) for n, line in file.lines(_GROWTH // 4) if not line.lstrip().startswith("%"))
    number, words = next(((n, words) for n, words in lines if words), (1, []))
    header, where = MetisHeader.parse(words), file.at(number)
    if header is None:
        raise InputError(
            f"{where}: a METIS file starts with its numbers of vertices and edges. See --format."
        )
    limits.check_declared(header.vertices, where)
    pieces = list(_metis_pieces(file, lines, header, into))
    src, dst = (np.concatenate([piece[end] for piece in pieces]) for end in (0, 1))
    # Each edge should stand on the lines of both its ends, and then counts once.
    size = header.vertices + 1
    symmetric = np.array_equal(np.sort(src * size + dst), np.sort(dst * size + src))
    keep = src <= dst if symmetric else np.ones(len(src), bool)
    if len(src) != 2 * header.edges and not (symmetric and header.edges in (keep.sum(), (src < dst).sum())):
        raise InputError(
            f"{where} declares {header.edges:,} edges, and the file lists {len(src):,} neighbours, not twice "
            "that: it may be cut short. If it is no METIS file, see --format."
        )
    weights = [piece[2] for piece in pieces if piece[2] is not None]
    into.two_mode = False
    into.add_vertices(numbered(header.vertices))
    into.add_edges(
        pa.array(src[keep]), pa.array(dst[keep]), np.concatenate(weights)[keep] if weights else None
    )
    into.note("weighted" if weights else "unweighted")


def _metis_pieces(
    file: TextFile, lines: Iterator[tuple[int, list[str]]], header: MetisHeader, into: Collector
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray | None]]:
    def piece() -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
        dst = vertex_numbers(text_names(edges.dst), header.vertices, edges.locate).to_numpy()
        return np.array(src, np.int64), dst, edges.parsed_weights(into.options)

    src: list[int] = []
    edges = Listing(file)
    for vertex, (number, words) in enumerate(lines, 1):
        if words and vertex > header.vertices:
            raise InputError(
                f"{file.at(number)} is beyond the {header.vertices:,} declared vertices. See --format."
            )
        neighbours = header.neighbours(words)
        if header.weighted:
            edges.weights += [*words[header.leading + 1 :: 2], ""][: len(neighbours)]
        edges.lines.extend([number] * len(neighbours))
        edges.dst += neighbours
        src += [vertex] * len(neighbours)
        if len(src) > _BATCH:
            yield piece()
            src, edges = [], Listing(file)
    yield piece()


def read_dimacs(file: TextFile, into: Collector) -> None:
    count, edges = None, Listing(file)
    declared = 0
    for number, line in file.lines(_GROWTH):
        kind, *words = line.split() or ["c"]
        if kind == "p" and count is None and len(words) == 3 and all(map(is_count, words[1:])):
            count, declared = int(words[1]), int(words[2])
            limits.check_declared(count, file.at(number))
        elif kind in ("e", "a") and count is not None and len(words) in (2, 3):
            edges.add(number, *words)
            into.directed |= kind == "a"
        elif kind not in ("c", "n"):
            raise InputError(f"{file.at(number)}: {line[:60]!r} is no line of a DIMACS graph")
    # Published files count an edge that they list both ways now once, now twice.
    if count is None or len(edges.src) not in (declared, 2 * declared, declared / 2):
        raise InputError(
            f"{file.name} declares {declared:,} edges and has {len(edges.src):,}: it may be cut short"
        )
    names = numbered(count)
    into.two_mode = False
    into.add_vertices(names)
    src, dst = edges.positions(count)
    into.add_edges(names.take(src), names.take(dst), edges.parsed_weights(into.options))


def _labelled(rows: Sequence[Row]) -> bool:
    """Whether a matrix has names along its top and its side."""
    top = rows[0].fields
    side = [row.fields[0] for row in rows[1:]]
    return (
        not top[0]
        or not all(map(is_number, top))
        or (len(side) > 1 and top[: len(side)] == side and len(top) < len(rows[1].fields))
    )


def is_matrix(layout: Layout) -> bool:
    rows = layout.unmarked
    if len(rows) < 3 or is_known_header(rows[0].fields) or len({len(row.fields) for row in rows[1:]}) > 1:
        return False
    labelled = _labelled(rows)
    cells = (
        [row.fields[1:] for row in rows[1:]]
        if labelled
        else [row.fields[: filled(row.fields)] for row in rows]
    )
    width = len(cells[0])
    if width < 3 - labelled or not all(is_number(cell) or not cell for line in cells for cell in line):
        return False
    if labelled and rows[0].fields[-width:][: len(cells)] == [row.fields[0] for row in rows[1:]]:
        return True
    if any(len(line) != width for line in cells):
        return False
    zeros = np.array([[not cell.strip("0.,e+") for cell in line] for line in cells])
    if not labelled and zeros.shape == (width, width) and zeros.diagonal().all():
        return width > 4 or np.array_equal(cells, np.transpose(cells))
    # An edge list is not all zeros and ones, nor are its ends mostly zeros.
    binary = all(cell in ("", "0", "1") for line in cells for cell in line)
    return width > 3 and (binary or zeros[:, :2].mean() > 0.6)


def read_text_matrix(layout: Layout, into: Collector) -> None:
    import scipy.sparse

    file, rows = layout.file, all_rows(layout, into.options.skip_lines, growth=_GROWTH)
    labelled = len(layout.unmarked) > 1 and _labelled(layout.unmarked)
    top = next(rows).fields if labelled else []
    trailing = len(top) - filled(top)
    width = len(layout.unmarked[labelled].fields) - labelled - trailing if layout.unmarked else 0
    top = top[: filled(top)]
    side: list[str] = []
    entries: list[tuple[int, int, int, str]] = []
    for row in rows:
        cells = row.fields[labelled:]
        if not filled(cells) <= width <= len(cells):
            raise InputError(
                f"{file.at(row.line)} has {len(cells)} cells, and the matrix's first row has {width}"
            )
        entries += [(row.line, len(side), i, cell) for i, cell in enumerate(cells) if cell not in ("", "0")]
        side.append(row.fields[0])
    texts = [cell.lstrip("-") if into.options.weighted is False else cell for *_, cell in entries]
    decimal = "," if any("," in text for text in texts) else "."
    values = parse_weights(texts, lambda i: file.at(entries[i][0]), decimal)
    places = tuple(np.array([entry[axis] for entry in entries], np.int64) for axis in (1, 2))
    matrix = scipy.sparse.coo_array((values, places), shape=(len(side), width))
    if not labelled:
        read_matrix(matrix, into, file.name, first=1)
    elif len(top) < width or not all(side + top[-width:]):
        raise InputError(f"{file.name}: a row or a column of the matrix has no name")
    else:
        names = text_names(side + top[-width:])
        if into.options.two_mode is None and set(side) == set(top[-width:]) and side != top[-width:]:
            matrix = matrix.tocsc()[:, [top[-width:].index(name) for name in side]]
            names = text_names(side + side)
        add_matrix(matrix, names[: len(side)], names[len(side) :], into, file.name)


def read_dense_market(layout: Layout, into: Collector) -> None:
    """Matrix Market's array form. Its coordinate form is an edge list."""
    import io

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
