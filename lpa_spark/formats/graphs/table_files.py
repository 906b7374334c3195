"""This module reads edges from Parquet and ORC files, and from the partition columns in their paths."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import pyarrow as pa

from lpa_spark.errors import InputError
from lpa_spark.formats.columns.choose import choose_columns, with_ends
from lpa_spark.formats.columns.values import SAMPLE_ROWS, FirstRows
from lpa_spark.formats.edges.collector import Collector
from lpa_spark.formats.edges.names import spelled_names, uuid_names
from lpa_spark.formats.graphs.tables import add_batches, sample_values, used_columns
from lpa_spark.formats.options import ReadOptions
from lpa_spark.formats.source.orc import check_orc
from lpa_spark.formats.source.parts import Part, sampled_parts

_UNNAMED_INDEX = "__index_level_"


class TableFile:
    """A table file is an open Parquet or ORC file, whose partition columns follow the stored ones."""

    def __init__(self, part: Part, stream: Any) -> None:
        from pyarrow import orc, parquet

        self.part, self._stream, self._is_orc = part, stream, part.start.startswith(b"ORC")
        self._file = orc.ORCFile(stream) if self._is_orc else parquet.ParquetFile(stream)
        self.schema: pa.Schema = self._file.schema if self._is_orc else self._file.schema_arrow
        self.rows: int = self._file.nrows if self._is_orc else self._file.metadata.num_rows
        self.partition = {key: value for key, value in part.partition.items() if key not in self.schema.names}
        self.uuids = {field.name for field in self.schema if "arrow.uuid" in f"{field.type}{field.metadata}"}
        if not self._is_orc:
            self.uuids |= {column.path for column in self._file.schema if column.logical_type.type == "UUID"}

    @property
    def names(self) -> list[str]:
        """Return the columns' names, without an unnamed index of pandas, unless it has two levels."""
        stored = self.schema.names
        keeps_index = f"{_UNNAMED_INDEX}1__" in stored
        return [name for name in stored if keeps_index or not name.startswith(_UNNAMED_INDEX)] + list(
            self.partition
        )

    @property
    def key(self) -> tuple[int, int] | None:
        """Return the positions of the two columns by which pandas indexed the table, if it did."""
        levels = (self.schema.pandas_metadata or {}).get("index_columns", [])
        if len(levels) != 2 or not all(
            level in self.names and _UNNAMED_INDEX not in level for level in levels
        ):
            return None
        return self.names.index(levels[0]), self.names.index(levels[1])

    def batches(self, wanted: Sequence[str], rows: int = 1 << 16) -> Iterator[list[pa.Array]]:
        """Yield the wanted columns, in batches of about `rows` rows where the format allows that."""
        stored = [name for name in wanted if name not in self.partition] or self.schema.names[:1]
        if self._is_orc:
            check_orc(self._stream)
            batches = (self._file.read_stripe(i, columns=stored) for i in range(self._file.nstripes))
        else:
            batches = self._file.iter_batches(rows, columns=stored, use_threads=False)
        for batch in batches:
            yield [self._column(batch, name) for name in wanted]

    def _column(self, batch: pa.RecordBatch, name: str) -> pa.Array:
        if name in self.partition:
            value = pa.array([self.partition[name]], pa.string())
            return pa.repeat(spelled_names(value)[0], batch.num_rows)
        column = batch.column(batch.schema.names.index(name))
        return uuid_names(column) if name in self.uuids else column


@contextmanager
def open_table(part: Part) -> Iterator[TableFile]:
    with part.seekable() as stream:
        yield TableFile(part, stream)


def choose_ends(parts: Sequence[Part], options: ReadOptions) -> tuple[str, ...]:
    """Return the names of the ends, chosen once for all parts, so that no two parts are read differently."""
    with open_table(parts[0]) as file:
        names, key = file.names, file.key
    columns = choose_columns(names, options, parts[0].name, lambda: _first_rows(parts, names), key)
    return tuple(names[end] for end in columns.used[:2])


def _first_rows(parts: Sequence[Part], names: Sequence[str]) -> FirstRows:
    """Return the first rows of some parts, which are spread evenly over the table."""
    sampled = sampled_parts(parts)
    rows, complete = SAMPLE_ROWS // len(sampled), len(sampled) == len(parts)
    columns: list[list[Any]] = [[] for _ in names]
    for part in sampled:
        with open_table(part) as file:
            complete &= file.rows <= rows
            if set(names) <= set(file.names):
                for values, column in zip(columns, next(file.batches(names, rows), []), strict=False):
                    values += sample_values(column[:rows])
    return FirstRows(columns, complete)


def read_table_file(part: Part, ends: Sequence[str], into: Collector) -> None:
    """Add the edges of one part, reading only the columns that are used."""
    with open_table(part) as file:
        names = file.names
        options = with_ends(into.options, names, ends)
        used = used_columns(
            names,
            part.name,
            into,
            first_rows=lambda: _first_rows([part], names),
            key=file.key,
            options=options,
        )
        if any(names.count(names[i]) > 1 for i in used):
            raise InputError(f"{part.name} has two columns of the same name")
        add_batches(file.batches([names[i] for i in used]), part.name, into)
