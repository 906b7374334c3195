"""These functions give the hashes of `core.hashing` as SQL, so that both engines make the same choices.

A salt is a string, because generated code refers to a string but spells out a number. The code is then the
same in every round, and is compiled once.
"""

from typing import Any

from lpa_spark.algorithms.base import Superstep


def vertex_key(name: str) -> str:
    """Return the SQL for the 64-bit key of the name in the given column."""
    return f"xxhash64(cast({name} as string))"


def hashed(salt: str, *keys: str) -> str:
    """Return the SQL for the hash of a salt and some keys."""
    return f"xxhash64('{salt}', {', '.join(keys)})"


def below(hash: str, limit: object) -> str:
    """Return the SQL that maps a hash evenly to an integer from 0 to `limit` - 1."""
    return f"shiftright(shiftrightunsigned({hash}, 32) * {limit}, 32)"


def tie_break(superstep: Superstep[Any], key: str = "id") -> str:
    """Return a sort order that stands for a random choice: a hash of the superstep, `key` and the label."""
    return f"{hashed(superstep.tie_salt, key, 'label')} DESC"


def is_active(superstep: Superstep[Any], key: str) -> str:
    """Return the condition on `key` and `mode` under which a vertex updates in this superstep."""
    if superstep.mode:
        return f"mode = {superstep.mode}"
    if superstep.waves > 1:
        return f"{below(hashed(superstep.wave_salt, key), superstep.waves)} = {superstep.wave}"
    return "true"
