"""These stable sorts take linear time on hashes and on small numbers."""

import numpy as np

from lpa_spark.core.compiling.jit import hot_kernel

_MOST_SHIFTS = 8
"""The insertion sort may make this many shifts per value. More show that the values are unevenly spread."""


def argsort(values: np.ndarray) -> np.ndarray:
    """Return the positions that sort an array of integers stably, as int32."""
    values = np.require(values, np.int64, ["C", "W"])
    order = np.empty(len(values), np.int32)
    if not len(values):
        return order
    least, most = int(values.min()), int(values.max())
    dropped_bits = max((most - least).bit_length() - len(values).bit_length(), 0)
    starts = np.zeros((most >> dropped_bits) - (least >> dropped_bits) + 2, np.uint32)
    ordered = np.empty_like(values)
    _bucket_sort(values, least >> dropped_bits, dropped_bits, starts, order, ordered)
    return order if _insertion_sort(order, ordered) else np.argsort(values, kind="stable").astype(np.int32)


def lexical_order(*columns: np.ndarray) -> np.ndarray:
    """Return the positions that sort rows by the first column, then by the second, and so on."""
    order = argsort(columns[-1])
    for column in columns[-2::-1]:
        order = order[argsort(column[order])]
    return order


def pack_pairs(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return one int64 for each pair of numbers from 0 to 2^31, which sorts as the pair does."""
    pairs = np.left_shift(first, 32, dtype=np.int64)
    pairs |= second
    return pairs


def unpack_pairs(pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the two columns that `pack_pairs` was given, as int64."""
    return pairs >> 32, pairs & 0xFFFFFFFF


@hot_kernel
def _bucket_sort(
    values: np.ndarray,
    least: int,
    dropped_bits: int,
    starts: np.ndarray,
    order: np.ndarray,
    ordered: np.ndarray,
) -> None:
    """Sort by the upper bits alone, into `order` (the positions) and `ordered` (the values)."""
    for value in values:
        starts[(value >> dropped_bits) - least + 1] += 1
    for bucket in range(1, len(starts)):
        starts[bucket] += starts[bucket - 1]
    for i in range(len(values)):
        bucket = (values[i] >> dropped_bits) - least
        order[starts[bucket]] = i
        starts[bucket] += 1
    for i in range(len(values)):
        ordered[i] = values[order[i]]


@hot_kernel
def _insertion_sort(order: np.ndarray, ordered: np.ndarray) -> bool:
    """Finish sorting values that are nearly in order. Give up, and return False, if they are not."""
    shifts_left = _MOST_SHIFTS * len(order)
    for i in range(len(order)):
        position, value, slot = order[i], ordered[i], i
        while slot and ordered[slot - 1] > value:
            order[slot], ordered[slot] = order[slot - 1], ordered[slot - 1]
            slot -= 1
        order[slot], ordered[slot] = position, value
        shifts_left -= i - slot
        if shifts_left < 0:
            return False
    return True
