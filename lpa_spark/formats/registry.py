"""This registry lists every graph format, and finds the format of each part of an input.

A new format needs a reader in `formats/graphs/` and one entry in `_SIGNED` or `_PLAIN` below.
A format is known by its content, and by the file's name only where the content says nothing.
"""

import dataclasses
import io
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from lpa_spark.core.spelling import option_name
from lpa_spark.errors import InputError
from lpa_spark.formats.edges.collector import Collector
from lpa_spark.formats.graphs import (
    adjacency,
    arrow,
    dimacs,
    edgelist,
    gml,
    in_memory,
    lgl,
    matrices,
    metis,
    neo4j,
    npz,
    pajek,
    sif,
    table_files,
)
from lpa_spark.formats.graphs.jsongraphs import is_json_lines, line_keys, read_json, read_json_lines
from lpa_spark.formats.graphs.xmlgraphs import read_xml_graph
from lpa_spark.formats.options import ReadOptions
from lpa_spark.formats.partitions import (
    PartitionedColumns,
    partitioned_json,
    partitioned_text,
    read_partitioned,
)
from lpa_spark.formats.sniff import excel
from lpa_spark.formats.sniff.banner import MATRIX_MARKET
from lpa_spark.formats.sniff.decide import sniff
from lpa_spark.formats.sniff.dialect import Dialect
from lpa_spark.formats.sniff.sample import Layout, lay_out
from lpa_spark.formats.source import unread
from lpa_spark.formats.source.parts import Part, find_parts
from lpa_spark.formats.source.text import TextFile
from lpa_spark.storage.files import FileSystem

Test = Callable[["Source"], bool]
Reader = Callable[["Source", Collector], None]


@dataclass(frozen=True)
class Format:
    """A format is a way of storing a graph, with the means to recognise it and to read it."""

    name: str
    """The value of --format."""
    title: str
    """What the log calls it."""
    test: Test
    read: Reader
    splits: bool = False
    """Whether Spark reads it in parallel, by engines/spark/io/read_files.py. If not, the driver reads it."""
    in_parts: bool = False
    """Whether several files may make one graph, as they always may if the format splits."""
    binary: bool = False


@dataclass
class Source:
    """A source is one part of the input, with all that has been found out about how to read it."""

    file: TextFile
    options: ReadOptions
    origin: tuple[str, ...] = ()
    """Notes on what the part was taken from, such as a workbook."""
    format: Format = dataclasses.field(default_factory=lambda: EDGES)
    dialect: Dialect | None = None
    """Only a text edge list has one."""
    ends: tuple[str, ...] = ()
    """The names of the two columns that were chosen, if this is a part of a table or of JSON Lines."""
    partitioned: PartitionedColumns | None = None
    """Only a part of text has this, if its path holds an end or the weight."""

    @property
    def part(self) -> Part:
        return self.file.part

    @cached_property
    def start(self) -> str:
        """Return the first 64 KB as text, without any bytes that cannot be decoded."""
        return self.part.head.decode(self.file.encoding or "utf-8", errors="ignore").removeprefix("\ufeff")

    @cached_property
    def layout(self) -> Layout:
        """Return the first lines as rows of fields."""
        return lay_out(self.file, self.options)

    @property
    def notes(self) -> list[str]:
        """Return what the log says about this part."""
        found = self.partitioned or self.dialect
        return [*self.origin, *(found.notes if found else [self.format.title])]


def _magic(pattern: bytes) -> Test:
    """Return a test of a part's first bytes."""
    return lambda source: re.match(pattern, source.part.head) is not None


def _starts(pattern: str) -> Test:
    """Return a test of a part's first words."""
    return lambda source: re.match(pattern, source.start) is not None


def _from_text(read: Callable[[TextFile, Collector], None]) -> Reader:
    return lambda source, into: read(source.file, into)


def _from_rows(read: Callable[[Layout, Collector], None]) -> Reader:
    return lambda source, into: read(source.layout, into)


def _read_table(source: Source, into: Collector) -> None:
    table_files.read_table_file(source.part, source.ends, into)


def _read_lines(source: Source, into: Collector) -> None:
    read_json_lines(source.file, into, source.ends)


def _read_edge_list(source: Source, into: Collector) -> None:
    assert source.dialect
    if source.dialect.declared and source.dialect.directed and not source.dialect.two_mode:
        matrices.read_general_market(source.file, source.dialect, into)
    else:
        edgelist.read_edge_list(source.file, source.dialect, into)


def _read_partitioned(source: Source, into: Collector) -> None:
    assert source.partitioned
    read_partitioned(source.file, source.partitioned, into)


def _read_feather(source: Source, into: Collector) -> None:
    in_memory.read_arrow_table(arrow.read_feather_table(source.part), into, source.part.name)


def _read_npz(source: Source, into: Collector) -> None:
    npz.read_npz(source.part, into)


_COMMENTS = r"(?:\s*+[#%][^\r\n]*+)*+\s*+"
_ADJACENCY_EXTENSIONS = (".adj", ".adjlist")
_is_parquet = _magic(rb"PAR1[\x15\x00-\x08]")
_is_gexf = _starts(r"\s*<[?!][\s\S]*?<gexf\b|\s*<gexf\b")
_is_graphml = _starts(r"\s*<(?:\?xml|!--|!DOCTYPE graphml|(?:\w+:)?graphml\b)")
_is_pajek = _starts(_COMMENTS + r"(?i:\*(?:network|vertices|intra|multilayer|multiplex|states)\b)")
_is_dimacs = _starts(r"(?:\s*+c\b[^\r\n]*+)*+\s*+p\s+[a-z]+\s+\d+\s+\d+\s")
_is_json = _starts(r'(?:\s*+(?:#|//)[^\r\n]*+)*+\s*+(?:\{\s*["}]|\[\s*(?:[\[{"]|\]\s*$|-?\d+\s*,))')


def _is_orc(source: Source) -> bool:
    """Tell an ORC file from a text whose first vertex is called ORC."""
    pattern = rb"ORC" if source.part.extension == ".orc" else rb"ORC[^\n]{0,40}?[\x00-\x08]|ORC\n[\x00-\x1f]"
    return _magic(pattern)(source)


def _is_gml(source: Source) -> bool:
    pattern = _COMMENTS + r'(?:\w+\s+(?:"[^"]*+"|[\w.+-]+)\s+){0,20}graph\s*\['
    return _starts(pattern)(source) or source.part.extension == ".gml"


def _is_lgl(source: Source) -> bool:
    return source.part.extension == ".lgl" or (not source.options.columns and lgl.is_lgl(source.start))


def _is_sif(source: Source) -> bool:
    return sif.is_sif(source.layout, source.options)


def _is_neo4j(source: Source) -> bool:
    return neo4j.is_neo4j(source.start)


def _is_jsonl(source: Source) -> bool:
    # A large document on one line is not parsed just to find out that it is no single edge.
    has_short_line = bool(re.search(r"[\r\n]", source.start)) or len(source.part.head) < 1000
    return _is_json(source) and has_short_line and is_json_lines(source.file)


def _is_market_array(source: Source) -> bool:
    """Tell Matrix Market's dense form from its coordinate form, which is read as an edge list."""
    market = MATRIX_MARKET.match("".join(source.layout.banner[:1]))
    return market is not None and market[1].lower() == "array"


def _is_edge_list_for_sure(source: Source) -> bool:
    """Return whether a Matrix Market banner, --columns or a lack of rows rules out the other formats."""
    layout = source.layout
    return bool(MATRIX_MARKET.match("".join(layout.banner[:1])) or source.options.columns or not layout.rows)


def _is_metis(source: Source) -> bool:
    return source.part.extension not in _ADJACENCY_EXTENSIONS and metis.is_metis(source.layout)


def _is_matrix(source: Source) -> bool:
    return matrices.is_matrix(source.layout)


def _is_adjacency(source: Source) -> bool:
    return source.part.extension in _ADJACENCY_EXTENSIONS or adjacency.is_adjacency_list(source.layout)


EDGES: Format = Format("edges", "edge list", _is_edge_list_for_sure, _read_edge_list, splits=True)
# A worksheet is turned into CSV text, which is then tested like any other.
_XLSX = Format("xlsx", "xlsx workbook", _magic(rb"PK\x03\x04"), _read_edge_list, binary=True)
_MARKET = Format("mtx", "Matrix Market array", _is_market_array, _from_rows(matrices.read_dense_market))

# In each list, the first format whose test passes is taken.
_SIGNED = (
    Format("parquet", "Parquet table", _is_parquet, _read_table, splits=True, binary=True),
    Format("orc", "ORC table", _is_orc, _read_table, splits=True, binary=True),
    Format(
        "feather", "Feather table", _magic(arrow.FEATHER_MAGIC), _read_feather, in_parts=True, binary=True
    ),
    Format("npz", "NumPy file", _magic(npz.NUMPY_MAGIC), _read_npz, binary=True),
    _XLSX,
    Format("gexf", "GEXF graph", _is_gexf, _from_text(read_xml_graph)),
    Format("graphml", "GraphML graph", _is_graphml, _from_text(read_xml_graph)),
    Format("pajek", "Pajek network", _is_pajek, _from_text(pajek.read_pajek)),
    Format("dimacs", "DIMACS graph", _is_dimacs, _from_text(dimacs.read_dimacs)),
    Format("neo4j", "Neo4j export", _is_neo4j, _from_text(neo4j.read_neo4j)),
    Format("jsonl", "JSON Lines", _is_jsonl, _read_lines, splits=True),
    Format("json", "JSON graph", _is_json, _from_text(read_json)),
    Format("gml", "GML graph", _is_gml, _from_text(gml.read_gml)),
    Format("lgl", "LGL graph", _is_lgl, _from_text(lgl.read_lgl)),
)
"""The formats that a file's first bytes or words declare."""
_PLAIN = (
    _MARKET,
    Format("sif", "SIF network", _is_sif, _from_rows(sif.read_sif), in_parts=True),
    EDGES,
    Format("metis", "METIS graph", _is_metis, _from_text(metis.read_metis)),
    Format("matrix", "adjacency matrix", _is_matrix, _from_rows(matrices.read_text_matrix)),
    Format(
        "adjacency", "adjacency list", _is_adjacency, _from_rows(adjacency.read_adjacency_list), in_parts=True
    ),
)
"""The formats that are nothing but rows of fields. Rows that pass no test are an edge list."""
FORMATS = {entry.name: entry for entry in (*_PLAIN, *_SIGNED)}


def find_sources(path: str, fs: FileSystem, options: ReadOptions) -> list[Source]:
    """Return the parts of an input that hold anything. They must all be of one format."""
    if options.format and options.format not in FORMATS:
        raise InputError(
            f"{option_name('format')} must be one of {', '.join(sorted(FORMATS))}, not {options.format!r}"
        )
    parts = find_parts(path, fs)
    if partitioned := _partitioned_sources(parts, options):
        return partitioned
    sources: list[Source] = []
    for part in parts:
        first = sources[0] if sources else None
        if source := (first and _like_first(part, options, first)) or _identify(part, options, first):
            joins = source.format.splits or source.format.in_parts
            if first and not (joins and first.format is source.format):
                both = f"{first.part.name} and {part.name}"
                raise InputError(f"{both} are not parts of one list of edges: give one of them")
            sources.append(source)
    ends = _shared_ends(sources, options) if sources else ()
    return [dataclasses.replace(source, ends=ends) for source in sources] if ends else sources


def _partitioned_sources(parts: list[Part], options: ReadOptions) -> list[Source]:
    """Return the sources of CSV or JSON Lines parts whose paths hold an end or the weight, or else none."""
    if not parts or not parts[0].partition or binary_format(parts[0]):
        return []
    first = Source(TextFile(parts[0], options.encoding), options)
    found = FORMATS.get(options.format or "") or _signed_format(first)
    if found is None and parts[0].extension not in (*_ADJACENCY_EXTENSIONS, ".sif"):
        found = EDGES
    if found not in (EDGES, FORMATS["jsonl"]) or found is None:
        return []
    if not (columns := (partitioned_text if found is EDGES else partitioned_json)(parts, options)):
        return []
    found = dataclasses.replace(found, read=_read_partitioned)
    files = (TextFile(part, options.encoding) for part in parts)
    return [Source(file, options, (), found, columns.dialect, partitioned=columns) for file in files]


def _shared_ends(sources: list[Source], options: ReadOptions) -> tuple[str, ...]:
    """Choose the ends once for all parts that name their columns, so that no two are read differently."""
    first = sources[0]
    if first.format.read is _read_table:
        return table_files.choose_ends([source.part for source in sources], options)
    return tuple(line_keys(first.file, options)[0][:2]) if first.format.read is _read_lines else ()


def _like_first(part: Part, options: ReadOptions, first: Source) -> Source | None:
    """Return a later part's source if its first 4 KB show that it is read as the first part is, or else None.

    Most parts of a folder are alike, and this spares them the fetching and judging of a whole sample.
    """
    start = part.start if first.format.binary else part.start[: part.start.rfind(b"\n") + 1]
    has_comments = not first.format.binary and re.search(rb"(?m)^\s*[#%/]", start)
    if not first.format.splits or not start or has_comments:
        return None
    try:
        found = _identify(Part(part.name, len(start), lambda: io.BytesIO(start)), options, first)
    except InputError:
        return None
    is_alike = found and (found.format, found.dialect) == (first.format, first.dialect)
    if not found or not is_alike or (found.dialect and found.dialect.titled):
        return None
    origin = (f"compressed ({part.codec})",) if part.codec else ()
    return dataclasses.replace(found, file=TextFile(part, options.encoding), origin=origin)


def binary_format(part: Part) -> str | None:
    """Return the name of a part's format if that is a binary one, or else None."""
    unread.refuse_unread_binary(part)
    source = Source(TextFile(part), ReadOptions())
    return next((entry.name for entry in _SIGNED if entry.binary and entry.test(source)), None)


def _identify(part: Part, options: ReadOptions, first: Source | None) -> Source | None:
    """Find one part's format, given the input's first part. Return None if the part has no rows."""
    origin = (f"compressed ({part.codec})",) if part.codec else ()
    source = Source(TextFile(part, options.encoding), options, origin)
    found = FORMATS.get(options.format or binary_format(part) or "") or _signed_format(source)
    if found is _XLSX:
        part, note = excel.sheet_as_text(part, options.sheet)
        options = dataclasses.replace(options, separator=",", encoding="utf-8", format=None, quotes=True)
        source, found = Source(TextFile(part, "utf-8"), options, (f"{_XLSX.title}, {note}",)), None
    if found is _MARKET and not _MARKET.test(source):
        found = EDGES
    if (
        found is None
        and first
        and (first.format is EDGES or (first.format.in_parts and not first.format.binary))
    ):
        found = first.format
    source.format = found or next((entry for entry in _PLAIN if entry.test(source)), EDGES)
    return _with_dialect(source, first) if source.format is EDGES else source


def _signed_format(source: Source) -> Format | None:
    """Return the format that a text's first words declare, and refuse one that cannot be read."""
    unread.refuse_unread_text(source.part.name, source.start)
    if not source.options.columns:
        unread.refuse_layered_rows(source.part.name, source.start)
    return next((entry for entry in _SIGNED if entry.test(source)), None)


def _with_dialect(source: Source, first: Source | None) -> Source | None:
    """Return a text edge list's source with its dialect, or None if it has no rows."""
    dialect = sniff(source.layout, source.options, first.dialect if first else None)
    # A copy lets go of the sample, since a folder may have thousands of parts.
    file = dataclasses.replace(source.file)
    return Source(file, source.options, source.origin, EDGES, dialect) if dialect else None
