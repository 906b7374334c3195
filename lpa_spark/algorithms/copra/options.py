"""These are the options of COPRA, which become its flags and keywords."""

from dataclasses import dataclass
from typing import ClassVar

from lpa_spark.algorithms.base import PropagationOptions
from lpa_spark.core.options import option
from lpa_spark.core.spelling import option_name
from lpa_spark.errors import InputError

ROUGH_CORES_EDGE_LIMIT = 10_000_000
"""Rough cores are found in sequence, so Spark finds them on the driver, for graphs up to this size."""


@dataclass(frozen=True, kw_only=True)
class CopraOptions(PropagationOptions):
    """These options choose v and the variant of COPRA."""

    name: ClassVar[str] = "copra"
    comes_to_rest: ClassVar[bool] = True

    v: float = option(
        2.0,
        "the most communities that a vertex can be in; may be fractional",
        kind=float,
        minimum=1,
        flags=["-v"],
    )
    ties: str = option(
        "random",
        "which label a vertex keeps when none reaches 1/v; connecting-degree gives COPRA-CD",
        choices=("random", "connecting-degree"),
    )
    start: str = option(
        "singletons", "the first labels; rough-cores gives RC-COPRA", choices=("singletons", "rough-cores")
    )
    relative_threshold: float | None = option(
        None,
        "instead of 1/v, keep labels with P times the vertex's greatest coefficient or more (BMLPA: 0.75)",
        kind=float,
        minimum=0.01,
        maximum=1,
        metavar="P",
    )
    bipartite: bool = option(
        False, "propagate between two modes: those the input declares, or else its two columns", kind=bool
    )
    modes: object = option(
        None,
        "vertices and their modes, for a graph that may have edges inside a mode; implies --bipartite",
        kind=None,
        metavar="FILE",
    )

    @property
    def longest_list(self) -> int:
        return int(self.v)

    @property
    def has_modes(self) -> bool:
        """Return whether the run is bipartite."""
        return self.bipartite or self.modes is not None

    @property
    def by_connection(self) -> bool:
        """Return whether ties are broken as in COPRA-CD."""
        return self.ties == "connecting-degree"

    @property
    def could_use_waves(self) -> bool:
        return self.update == "sync" and not self.has_modes

    def check(self) -> None:
        if self.has_modes and self.update != "sync":
            raise InputError(
                f"bipartite COPRA updates one mode after the other, so it takes no {option_name('update')}"
            )
        if self.relative_threshold is not None and self.by_connection:
            raise InputError(
                f"{option_name('relative_threshold')} always keeps a label, so it leaves no "
                f"{option_name('ties')} to break"
            )


def not_bipartite(vertex: object) -> InputError:
    """Return the error for a vertex that is both a source and a target."""
    return InputError(
        f"vertex {vertex!r} is in both columns, so the columns are not two modes; give the modes with "
        f"{option_name('modes')}"
    )


def without_mode(vertex: object) -> InputError:
    """Return the error for a vertex that the given modes leave out."""
    return InputError(f"{option_name('modes')} gives no mode for vertex {vertex!r}")


def not_two_modes(values: list[object]) -> InputError:
    """Return the error for modes that have more or fewer than two values."""
    return InputError(
        f"{option_name('modes')} must name exactly two modes, but it has {', '.join(map(repr, values[:5]))}"
    )
