"""Both engines check their input, and these functions let them report it in the same words."""

from lpa_spark.core.progress import log
from lpa_spark.core.spelling import option_name, option_value
from lpa_spark.errors import InputError


def colliding_keys(names: list[object]) -> InputError:
    """Return the error for two vertices whose names have the same hash."""
    return InputError(f"the vertices {names[0]!r} and {names[1]!r} have the same 64-bit key; rename one")


def infinite_sum() -> InputError:
    """Return the error for a repeated edge whose merged weight overflows."""
    return InputError(
        "the weights of a repeated edge add up to infinity; scale them down or use "
        f"{option_value('weighted', False)}"
    )


def report_known_vertices(known: int, vertices: int) -> None:
    """Log how many vertices an earlier result has in common with the graph, and refuse none."""
    if not known:
        raise InputError(f"the result in {option_name('previous')} has no vertex in common with this graph")
    log.info(f"starting from the previous result, which has {known:,} of the {vertices:,} vertices")


def two_values(keyword: str, vertex: object) -> InputError:
    """Return the error for a vertex that a file of seeds or modes lists with two values."""
    return InputError(f"{option_name(keyword)} gives vertex {vertex!r} two different values")
