"""These functions give vertex names their type, int64 or text, and number them."""

import re
import uuid
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lpa_spark.errors import InputError

Locate = Callable[[int], str]
"""Says where a row of a batch came from, such as "edges.csv, line 7"."""

TEXT = pa.large_string()
MODE_PREFIXES = ("left:", "right:")
EXACT_FLOATS = 2**53
ZERO_FRACTION = r"^(-?[0-9]+)\.0+$|^(0)E-[0-9]+$"
"""This matches a whole number as a decimal column spells it. One of its two groups is the integer."""
NOT_TEXT = r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\ufffd]"
"""Bytes that give one of these characters when they are decoded as UTF-8 are no text."""
_PENDING_NAMES = 1 << 20
_SLAB_NAMES = 1 << 24
"""An array of this many int32 goes back to the system when it is freed. Many small ones would not."""


def integers_or_text(names: pa.Array) -> pa.Array:
    """Return text as int64 if that loses nothing: "7" is an integer, but "007", "+7" and 2^63 are not."""
    if names.type == pa.int64():
        return names
    try:
        # A failing cast is slow, and most text fails at once.
        names[:16].cast(pa.int64())
        integers = names.cast(pa.int64())
    except pa.ArrowInvalid:
        return names
    return integers if _start_plainly(names) or integers.cast(names.type).equals(names) else names


def _start_plainly(numbers: pa.Array) -> bool:
    """Return whether each text, which Arrow reads as an integer, is "0" or starts with another digit."""
    if numbers.type not in (pa.string(), TEXT) or numbers.null_count or not len(numbers):
        return False
    _, offsets, data = numbers.buffers()
    kind: Any = np.int64 if numbers.type == TEXT else np.int32
    bounds = np.frombuffer(offsets, kind, numbers.offset + len(numbers) + 1)[numbers.offset :]
    first = np.frombuffer(data, np.uint8).take(bounds[:-1])
    return bool(((first > ord("0")) | (np.diff(bounds) == 1)).all())


def text_names(names: Sequence[str]) -> pa.Array:
    """Return names as an Arrow array, of integers if they all spell one."""
    return integers_or_text(pa.array(names, TEXT))


def numbered(count: int, first: int = 1) -> pa.Array:
    """Return `count` consecutive numbers as vertex names."""
    return pa.array(np.arange(first, first + count))


def vertex_numbers(names: pa.Array, count: int, locate: Locate, first: int = 1) -> pa.Array:
    """Check that every name is one of the `count` numbers that a header declared."""
    if not pa.types.is_integer(names.type):
        wrong = pc.invert(pc.match_substring_regex(names, "^[0-9]{1,18}$"))
        _refuse_first(wrong, locate, "a vertex must be given by its number")
        names = names.cast(pa.int64())
    last = first + count - 1
    outside = pc.or_(pc.less(names, first), pc.greater(names, last))
    _refuse_first(outside, locate, f"a vertex number is outside the declared range, {first} to {last:,}")
    return names


def typed_names(column: pa.Array, locate: Locate) -> pa.Array:
    """Return a table's column as int64 or text. A column of text stays text, whatever it spells."""
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    kind = column.type
    _refuse_first(column.is_null(nan_is_null=True), locate, "a vertex name is missing")
    if pa.types.is_floating(kind):
        values = column.to_numpy().astype(np.float64)
        inexact = (values != np.floor(values)) | (np.abs(values) >= EXACT_FLOATS)
        _refuse_first(pa.array(inexact), locate, "a vertex name is a floating-point number: store it as text")
        return pa.array(values.astype(np.int64))
    if pa.types.is_signed_integer(kind):
        return column.cast(pa.int64())
    try:
        if pa.types.is_temporal(kind) or pa.types.is_boolean(kind):
            raise pa.ArrowNotImplementedError
        text = as_text(column)
        text.validate(full=True)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        raise InputError(f"{locate(0)}: vertex names must be integers or UTF-8 text, not {kind}") from None
    _refuse_first(pc.equal(text, ""), locate, "a vertex name is missing")
    return spelled_names(text) if pa.types.is_integer(kind) or pa.types.is_decimal(kind) else text


def as_text(column: pa.Array) -> pa.Array:
    """Return a column as text: a UUID in its usual form, and bytes that are no text as 0x and hex digits."""
    if getattr(column.type, "extension_name", None) == "arrow.uuid":
        return uuid_names(column)
    return _map_distinct(column, _spell_bytes) if _is_binary(column.type) else column.cast(TEXT)


def uuid_names(column: pa.Array) -> pa.Array:
    """Return a column of 16-byte values as UUIDs in their usual form."""
    return _map_distinct(getattr(column, "storage", column), lambda value: str(uuid.UUID(bytes=value)))


def _is_binary(kind: pa.DataType) -> bool:
    return pa.types.is_fixed_size_binary(kind) or kind in (pa.binary(), pa.large_binary(), pa.binary_view())


def _spell_bytes(value: bytes) -> str:
    text = value.decode(errors="replace")
    return "0x" + value.hex() if re.search(NOT_TEXT, text) else text


def _map_distinct(column: pa.Array, spell: Callable[[bytes], str]) -> pa.Array:
    """Spell each distinct value of a binary column once."""
    encoded = column.cast(pa.large_binary()).dictionary_encode()
    return pa.array(list(map(spell, encoded.dictionary.to_pylist())), TEXT).take(encoded.indices)


def spelled_names(text: pa.Array) -> pa.Array:
    """Return numbers that were spelled out as names, so that 7.00 is the vertex 7."""
    return integers_or_text(pc.replace_substring_regex(text, ZERO_FRACTION, r"\1\2"))


def _refuse_first(wrong: pa.Array, locate: Locate, cause: str) -> None:
    """Raise an error that names the first row that is marked as wrong, if there is one."""
    if wrong.true_count:
        raise InputError(f"{locate(pc.index(wrong, True).as_py())}: {cause}")


def is_integer(value: Any) -> bool:
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


def object_names(vertices: Sequence[Any]) -> tuple[pa.Array, list[Any] | None]:
    """Name distinct Python objects, and return the objects too if the names cannot stand for them."""
    texts = [str(vertex) for vertex in vertices]
    if all(map(is_integer, vertices)):
        names = text_names(texts)
        return names, None if pa.types.is_integer(names.type) else list(vertices)
    if all(isinstance(vertex, str) for vertex in vertices):
        return pa.array(texts, TEXT), None
    if len(set(texts)) < len(texts):
        texts = [repr(vertex) for vertex in vertices]
    if len(set(texts)) < len(texts):
        raise InputError("two different vertices print alike, so they cannot be told apart: rename them")
    return pa.array(texts, TEXT), list(vertices)


def in_mode(names: pa.Array, mode: int) -> pa.Array:
    """Prefix the names of one side of a graph whose two sides are numbered on their own."""
    prefix, nothing = pa.scalar(MODE_PREFIXES[mode - 1], TEXT), pa.scalar("", TEXT)
    return pc.binary_join_element_wise(prefix, names.cast(TEXT), nothing)


class NameIndex:
    """A name index numbers the distinct names, batch by batch, without keeping every mention as text."""

    def __init__(self) -> None:
        self._known = pa.array([], pa.int64())
        self._pending: list[pa.Array | np.ndarray] = []
        """The batches of small integers are in NumPy."""
        self._waiting = 0
        self._positions: list[np.ndarray] = []
        self._slab = np.empty(0, np.int32)
        self._narrowed = 0
        self._greatest = 0

    def __len__(self) -> int:
        """Return the number of distinct names so far, without those in batches that are not yet merged."""
        return len(self._known)

    def add(self, names: pa.Array) -> int:
        """Take a batch, and return its number in the list that `finish` gives."""
        if not pa.types.is_integer(names.type):
            self._known = self._known.cast(TEXT)
        elif len(names):
            names = self._narrow(names)
        self._pending.append(names)
        self._waiting += 0 if isinstance(names, np.ndarray) else len(names)
        # Each merge hashes the known names again, so it waits until there is more than that to do.
        if self._waiting > max(_PENDING_NAMES, len(self._known)):
            self._merge()
        return len(self._positions) + len(self._pending) - 1

    def finish(self) -> tuple[pa.Array, list[np.ndarray]]:
        """Return the distinct names, and for each batch the positions of its names among them."""
        if not self._merge_small_integers():
            self._merge()
        positions, self._positions, self._slab = self._positions, [], np.empty(0, np.int32)
        return self._known, positions

    def _narrow(self, integers: pa.Array) -> pa.Array | np.ndarray:
        """Return integers as int32, in a slab that batches share, unless one is negative or too large."""
        values = integers.to_numpy()
        greatest = int(values.max())
        if greatest >= 2**31 or values.min() < 0:
            return integers
        self._greatest = max(self._greatest, greatest)
        self._narrowed += len(values)
        if len(self._slab) < len(values):
            self._slab = np.empty(max(len(values), min(self._narrowed, _SLAB_NAMES)), np.int32)
        narrow, self._slab = self._slab[: len(values)], self._slab[len(values) :]
        narrow[:] = values
        return narrow

    def _merge(self) -> None:
        """Number the names of the waiting batches by hashing."""
        pending = (pa.array(batch) if isinstance(batch, np.ndarray) else batch for batch in self._pending)
        batches = [self._known, *(batch.cast(self._known.type) for batch in pending)]
        self._pending, self._waiting = [], 0
        encoded = pa.chunked_array(batches).dictionary_encode()
        codes = np.concatenate([np.empty(0, np.int32), *(c.indices.to_numpy() for c in encoded.chunks)])
        ends = np.cumsum([len(batch) for batch in batches])
        self._positions += np.split(codes[ends[0] :].copy(), ends[1:-1] - ends[0])[: len(batches) - 1]
        if encoded.num_chunks:
            self._known = encoded.chunks[-1].dictionary

    def _merge_small_integers(self) -> bool:
        """Number small integers with a lookup table, which beats hashing, or return False if they are not."""
        batches = [batch for batch in self._pending if isinstance(batch, np.ndarray)]
        if self._positions or len(batches) < len(self._pending) or self._greatest >= self._narrowed:
            return False
        seen = np.zeros(self._greatest + 1, bool)
        for batch in batches:
            seen[batch.astype(np.intp)] = True
        known = np.flatnonzero(seen)
        if known[-1] - known[0] >= len(known):
            position = np.cumsum(seen, dtype=np.int32) - 1
            for batch in batches:
                batch[:] = position.take(batch)
        elif known[0]:
            for batch in batches:
                batch -= np.int32(known[0])
        self._known, self._positions, self._pending = pa.array(known, pa.int64()), batches, []
        return True
