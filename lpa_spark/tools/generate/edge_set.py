"""This module keeps a hash set of undirected edges in one array, with linear probing."""

import numpy as np

from lpa_spark.core.compiling.jit import inlined
from lpa_spark.core.hashing import mix

_EMPTY = 0
"""This marks a free slot. It is the key of a self-loop, which is never stored."""


def empty_set(edges: int) -> np.ndarray:
    """Return a table that can hold this many edges and stay at most two thirds full."""
    return np.zeros(1 << (3 * edges // 2 + 1).bit_length(), np.int64)


def edges_in(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the lower and the higher end of each edge, in ascending order."""
    keys = np.sort(table[table != _EMPTY])
    return keys >> 32, keys & 0xFFFFFFFF


@inlined
def _key(a: int, b: int) -> int:
    """Pack an edge's two ends into one integer, which is the same in either direction."""
    return (min(a, b) << 32) | max(a, b)


@inlined
def _find_slot(table: np.ndarray, key: int) -> int:
    """Return the slot where the key is, or else where it belongs."""
    mask = len(table) - 1
    at = mix(0, key) & mask
    while table[at] != _EMPTY and table[at] != key:
        at = (at + 1) & mask
    return at


@inlined
def add(table: np.ndarray, a: int, b: int) -> bool:
    """Add an edge. Return False, and add nothing, if it is a self-loop or is there already."""
    key = _key(a, b)
    at = _find_slot(table, key)
    if a == b or table[at] == key:
        return False
    table[at] = key
    return True


@inlined
def remove(table: np.ndarray, a: int, b: int) -> None:
    """Remove an edge that is in the set."""
    at = _find_slot(table, _key(a, b))
    table[at] = _EMPTY
    # The keys behind the gap are put in again, or a search would stop short of them.
    at = (at + 1) & (len(table) - 1)
    while table[at] != _EMPTY:
        key, table[at] = table[at], _EMPTY
        table[_find_slot(table, key)] = key
        at = (at + 1) & (len(table) - 1)
