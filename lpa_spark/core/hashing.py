"""This module computes XXH64 as Spark's `xxhash64` does. Every key, tie-break and wave comes from it.

Spark's `xxhash64(text, a, b)` is `mix(mix(text_key(text), a), b)`. For a fixed first argument `mix` is a
bijection, so two labels never have the same tie-break hash. The private functions are the steps of the xxHash
specification, and `_P1` to `_P5` are its primes.
"""

import numpy as np
import pyarrow as pa
from numba import int64, uint64

from lpa_spark.core.compiling.jit import hot_kernel, inlined, kernel

SPARK_SEED = 42
_P1 = np.uint64(0x9E3779B185EBCA87)
_P2 = np.uint64(0xC2B2AE3D27D4EB4F)
_P3 = np.uint64(0x165667B19E3779F9)
_P4 = np.uint64(0x85EBCA77C2B2AE63)
_P5 = np.uint64(0x27D4EB2F165667C5)


@inlined
def _rotate(word: np.uint64, bits: int) -> np.uint64:
    return (word << uint64(bits)) | (word >> uint64(64 - bits))


@inlined
def _lane(state: np.uint64, word: np.uint64) -> np.uint64:
    """Return an accumulator after it has taken in one 8-byte word."""
    return _rotate(state + word * _P2, 31) * _P1


@inlined
def _absorb(state: np.uint64, word: np.uint64) -> np.uint64:
    """Return the state after it has taken in one 8-byte word of the input's tail."""
    return _rotate(state ^ _lane(uint64(0), word), 27) * _P1 + _P4


@inlined
def _avalanche(state: np.uint64) -> int:
    """Return the final hash, in which every bit depends on every bit of the state."""
    state = (state ^ (state >> uint64(33))) * _P2
    state = (state ^ (state >> uint64(29))) * _P3
    return int(int64(state ^ (state >> uint64(32))))


@inlined
def mix(state: int, value: int) -> int:
    """Return the hash of one 64-bit integer, with `state` as the seed."""
    return _avalanche(_absorb(uint64(state) + _P5 + uint64(8), uint64(value)))


@inlined
def below(state: int, limit: int) -> int:
    """Return a number from 0 to `limit` - 1, taken from the hash's upper half without a division."""
    return int(int64(((uint64(state) >> uint64(32)) * uint64(limit)) >> uint64(32)))


@inlined
def _word(data: np.ndarray, offset: int, size: int) -> np.uint64:
    """Return `size` bytes as a little-endian integer."""
    word = uint64(0)
    for byte in range(size):
        word |= uint64(data[offset + byte]) << uint64(8 * byte)
    return word


@inlined
def _stripes(data: np.ndarray, start: int, stop: int) -> np.uint64:
    """Return the state after a whole number of 32-byte stripes."""
    seed = uint64(SPARK_SEED)
    a, b, c, d = seed + _P1 + _P2, seed + _P2, seed, seed - _P1
    for offset in range(start, stop, 32):
        a, b = _lane(a, _word(data, offset, 8)), _lane(b, _word(data, offset + 8, 8))
        c, d = _lane(c, _word(data, offset + 16, 8)), _lane(d, _word(data, offset + 24, 8))
    state = _rotate(a, 1) + _rotate(b, 7) + _rotate(c, 12) + _rotate(d, 18)
    for lane in (a, b, c, d):
        state = (state ^ _lane(uint64(0), lane)) * _P1 + _P4
    return state


@hot_kernel
def _hash_bytes(data: np.ndarray, start: int, stop: int) -> int:
    offset = stop - (stop - start) % 32
    state = _stripes(data, start, offset) if offset > start else uint64(SPARK_SEED) + _P5
    state += uint64(stop - start)
    while offset + 8 <= stop:
        state = _absorb(state, _word(data, offset, 8))
        offset += 8
    if offset + 4 <= stop:
        state = _rotate(state ^ (_word(data, offset, 4) * _P1), 23) * _P2 + _P3
        offset += 4
    for last in range(offset, stop):
        state = _rotate(state ^ (uint64(data[last]) * _P5), 11) * _P1
    return _avalanche(state)


@kernel
def _hash_texts(data: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    keys = np.empty(len(offsets) - 1, np.int64)
    for i in range(len(keys)):
        keys[i] = _hash_bytes(data, offsets[i], offsets[i + 1])
    return keys


@kernel
def mix_each(states: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return `mix` of each state and value. A single state serves for all values."""
    mixed = np.empty(len(values), np.int64)
    for i in range(len(values)):
        mixed[i] = mix(states[i if len(states) > 1 else 0], values[i])
    return mixed


def text_key(text: str) -> int:
    """Return the 64-bit hash of a text, as Spark's `xxhash64(text)` does."""
    data = np.frombuffer(bytearray(text, "utf-8"), np.uint8)
    return _hash_bytes(data, 0, len(data))


def salted(salt: str, values: np.ndarray) -> np.ndarray:
    """Return the hash of a text with each value, as Spark's `xxhash64(salt, value)` does."""
    return mix_each(np.array([text_key(salt)]), values)


def name_keys(names: pa.Array) -> np.ndarray:
    """Return each vertex's key, which is the hash of its name as text, so that 7 and "7" have one key."""
    texts = names.cast(pa.large_string())
    if isinstance(texts, pa.ChunkedArray):
        texts = texts.combine_chunks()
    if not len(texts):
        return np.empty(0, np.int64)
    _, offsets, data = texts.buffers()
    bounds = np.frombuffer(offsets, np.int64)[texts.offset : texts.offset + len(texts) + 1]
    content = np.frombuffer(data or b"", np.uint8)
    bounds.flags.writeable = content.flags.writeable = False  # One compiled signature for every source.
    return _hash_texts(content, bounds)
