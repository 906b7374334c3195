"""This module reads Pajek's .net files, and the dialect of them that Infomap uses."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from lpa_spark.core.spelling import option_value
from lpa_spark.errors import InputError
from lpa_spark.formats.edges.collector import Collector
from lpa_spark.formats.edges.weights import NO_NUMBER
from lpa_spark.formats.graphs.listing import TextEdges, labels_or_ids
from lpa_spark.formats.graphs.objects import add_by_position
from lpa_spark.formats.sniff.sample import is_count, is_number
from lpa_spark.formats.source import limits
from lpa_spark.formats.source.text import TextFile

_VERTEX = re.compile(r'(\S+)(?:\s+(?:"((?:[^"]|"(?=\S)|(?<=\\)")*+)"|(\S+)))?')
_LIST_SECTIONS = ("*arcslist", "*edgeslist")
_EDGE_SECTIONS = ("*arcs", "*edges", "*links", "*bipartite", "*matrix", *_LIST_SECTIONS)
_VALUE_SECTIONS = ("*partition", "*vector", "*cluster", "*permutation")
_LAYER_SECTIONS = {"*intra": (2, 3, 4), "*multilayer": (2, 4, 5), "*multiplex": (2, 4, 5)}
"""This maps each multilayer section of Infomap to the columns of its two ends and its weight."""
_GROWTH = 25


class _Parser:
    """This gathers the vertices and edges of a file, section by section."""

    def __init__(self, file: TextFile) -> None:
        self.file = file
        self.has_vertex_section = self.has_edge_section = False
        self.count: int | None = None
        """This is the declared number of vertices. Infomap's files may leave it out."""
        self.first = 1
        """This is the first vertex's number. Some programs count from 0."""
        self.first_mode = 0
        """This is the size of the first mode, in a network of two."""
        self.second_mode_start: int | None = None
        """Infomap gives the number of the second mode's first vertex instead."""
        self.labels: dict[int, str] = {}
        self.edges = TextEdges(file)
        self.two_way: list[bool] = []
        self._section = ""
        self._cells = 0
        self._entries: dict[tuple[int, int], tuple[int, str]] = {}
        """This holds the line and the text of each cell of the open matrix that is not zero."""

    def read(self) -> None:
        for number, line in self.file.lines(_GROWTH):
            text = line.strip()
            if text.startswith("*"):
                self._start_section(number, text.split())
            elif text and not text.startswith(("%", "#")):
                self._read_line(number, text)
        self._end_section()

    def _start_section(self, number: int, words: list[str]) -> None:
        """Act on a line that starts with an asterisk, such as "*Vertices 34"."""
        self._end_section()
        keyword, where = words[0].lower().partition(":")[0], self.file.at(number)
        sizes = [int(word) for word in words[1:3] if word.isascii() and word.isdigit() and len(word) < 40]
        if keyword == "*vertices" and self._section in _VALUE_SECTIONS:
            return
        if keyword == "*vertices":
            if self.has_vertex_section:
                raise InputError(f"{where} starts a second network: save each in a file of its own")
            self.has_vertex_section = True
            if sizes:
                self.count, self.first_mode = sizes[0], sizes[1] if sizes[1:] else 0
                limits.check_declared(self.count, where)
        elif keyword == "*states":
            raise InputError(f"{where}: Infomap's state networks cannot be read. Give the network of nodes.")
        elif keyword in _EDGE_SECTIONS and not self.has_vertex_section:
            raise InputError(f"{where}: {words[0]} comes before *Vertices")
        elif keyword == "*matrix" and self.count is None:
            raise InputError(f"{where}: a matrix needs the number of vertices, after *Vertices")
        elif keyword == "*bipartite" and sizes:
            self.second_mode_start = sizes[0]
        elif keyword[:4] in ("*arc", "*edg") and keyword not in _EDGE_SECTIONS:
            raise InputError(f"{where}: {words[0][:40]} is no section of a Pajek file")
        self._section, self._cells = keyword, 0
        self.has_edge_section |= keyword in _EDGE_SECTIONS

    def _end_section(self) -> None:
        """Add the edges of a matrix, if that is the section now ending. A symmetric one gives each once."""
        if self._section != "*matrix":
            return
        (rows, columns), entries = self._matrix_shape(), self._entries
        if self._cells != rows * columns:
            raise InputError(
                f"{self.file.name}: the matrix has {self._cells:,} cells, not {rows * columns:,}"
            )
        values = {
            at: float(cell) if is_number(cell) and "," not in cell else cell
            for at, (_, cell) in entries.items()
        }
        symmetric = all(values.get((column, row)) == value for (row, column), value in values.items())
        for (row, column), (number, cell) in entries.items():
            if row <= column or not symmetric:
                self.edges.add(number, str(self.first + row), str(self.first + column), cell)
                self.two_way.append(symmetric or self.first_mode > 0)
        self._section, self._entries = "", {}

    def _matrix_shape(self) -> tuple[int, int]:
        count = self.count or 0
        return self.first_mode or count, count - self.first_mode

    def _read_line(self, number: int, text: str) -> None:
        """Read a line as its section demands. Partitions and other such sections are passed over."""
        if self._section == "*vertices":
            self._read_vertex(number, text)
        elif self._section == "*matrix":
            self._read_cells(number, text.split())
        elif self._section in _EDGE_SECTIONS:
            self._read_edges(number, re.sub(r"^\d+:\s", "", text).split())
            undirected = not self._section.startswith("*arcs")
            self.two_way += [undirected] * (len(self.edges.src) - len(self.two_way))
        elif self._section in _LAYER_SECTIONS:
            columns = ",".join(str(i) for i in _LAYER_SECTIONS[self._section] if i <= len(text.split()))
            raise InputError(
                f"{self.file.name} is a multilayer network, whose layers cannot be read. To merge them, "
                f"remove any later section and pass {option_value('format', 'edges')} "
                f"{option_value('skip_lines', number - 1)} {option_value('columns', columns)}."
            )

    def _read_vertex(self, number: int, text: str) -> None:
        match = _VERTEX.match(text)
        vertex = int(match[1]) if match and is_count(match[1]) else -1
        if vertex == 0 and not self.labels:
            self.first = 0
        if not match or vertex < 0 or (self.count is not None and not 0 <= vertex - self.first < self.count):
            among = "a vertex" if self.count is None else f"one of the {self.count} vertices"
            raise InputError(f"{self.file.at(number)}: expected the number of {among}")
        self.labels[vertex] = match[2] or match[3] or ""

    def _read_edges(self, number: int, words: list[str]) -> None:
        if self._section in _LIST_SECTIONS:
            for neighbour in words[1:]:
                self.edges.add(number, words[0], neighbour)
            return
        if len(words) < 2:
            raise InputError(f"{self.file.at(number)}: an edge needs two ends. The file may be cut short.")
        # A drawing parameter, such as "c Blue", or a time, such as "[1-3]", may stand in the weight's place.
        third = words[2] if words[2:] else "c"
        parameter = (third.isalpha() and third.lower() not in NO_NUMBER) or third.startswith("[")
        self.edges.add(number, words[0], words[1], None if parameter else third)

    def _read_cells(self, number: int, cells: list[str]) -> None:
        """Add an edge for each cell that is not zero. A matrix's rows may wrap over several lines."""
        for cell in cells:
            row, column = divmod(self._cells, max(self._matrix_shape()[1], 1))
            self._cells += 1
            if not is_number(cell) or cell.strip("+-0.,"):
                self._entries[row, self.first_mode + column] = number, cell

    def number_vertices(self) -> tuple[np.ndarray, Sequence[np.ndarray]]:
        """Return the vertices' numbers, and the two ends of each edge as positions among them."""
        if self.count is not None:
            return np.arange(self.first, self.first + self.count), self.edges.positions(
                self.count, self.first
            )
        ends = self.edges.positions(10**18, first=0)
        numbers = np.unique(np.concatenate([np.array(list(self.labels), np.int64), *ends]))
        return numbers, [np.searchsorted(numbers, end) for end in ends]


def read_pajek(file: TextFile, into: Collector) -> None:
    """Add the file's network, with its labels as names and its two modes if it declares them."""
    network = _Parser(file)
    network.read()
    if not (network.has_vertex_section and network.has_edge_section):
        missing = "*Edges or *Arcs" if network.has_vertex_section else "*Vertices"
        raise InputError(f"{file.name} has no {missing} section: it is cut short, or no Pajek network")
    numbers, ends = network.number_vertices()
    labels = list(map(network.labels.get, numbers.tolist())) if network.labels else []
    names = labels_or_ids(labels, pa.array(numbers), into)
    in_second_mode = numbers >= (network.second_mode_start or network.first + network.first_mode)
    modes = None
    if in_second_mode.any() and not in_second_mode.all():
        modes = (1 + in_second_mode).astype(np.int8)
        into.note("two modes, of {:,} and {:,} vertices".format(*np.bincount(in_second_mode)))
    weights = network.edges.parsed_weights(into)
    add_by_position(names, ends, weights, modes, into)
    into.note("unweighted" if weights is None else "weighted")
    into.declare_direction(not all(network.two_way), network.two_way)
