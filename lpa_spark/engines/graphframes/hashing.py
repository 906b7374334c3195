"""Keys, lots and waves as SQL, equal to those of `engines.memory.hashing`.

A salt is a string, because generated code refers to a string but spells out a number. The code is then the
same in every round, and is compiled once.
"""

from lpa_spark.algorithms.base import Turn


def key_of(name: str) -> str:
    return f"xxhash64(cast({name} as string))"


def hashed(salt: str, *keys: str) -> str:
    return f"xxhash64('{salt}', {', '.join(keys)})"


def below(state: str, limit: object) -> str:
    return f"shiftright(shiftrightunsigned({state}, 32) * {limit}, 32)"


def takes_part(turn: Turn) -> str:
    """A condition on `id` and `mode`."""
    if turn.mode:
        return f"mode = {turn.mode}"
    return f"{below(hashed(turn.wave_salt, 'id'), turn.waves)} = {turn.wave}" if turn.waves > 1 else "true"
