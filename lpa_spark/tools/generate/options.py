"""This module declares the parameters of an LFR graph, under the names that the papers use."""

import math
from dataclasses import dataclass

from lpa_spark.core.options import Options, option
from lpa_spark.errors import InputError

_LARGEST = 2**31 - 1


@dataclass(frozen=True, kw_only=True)
class LfrOptions(Options):
    """These are the parameters of an LFR graph. Those that allow no graph are refused."""

    n: int = option(
        1000, "the number of vertices", kind=int, minimum=2, maximum=_LARGEST, flags=["-N", "--n"]
    )
    k: float = option(20.0, "the mean degree", kind=float, minimum=1, flags=["-k", "--k"])
    maxk: int = option(50, "the greatest degree", kind=int, minimum=1)
    mu: float = option(
        0.1, "the share of a vertex's edges that leave its communities", kind=float, minimum=0, maximum=1
    )
    minc: int = option(20, "the least size of a community", kind=int, minimum=2)
    maxc: int = option(100, "the greatest size of a community", kind=int, minimum=2)
    on: int = option(0, "the number of overlapping vertices", kind=int, minimum=0)
    om: int = option(2, "the memberships of each overlapping vertex", kind=int, minimum=0, maximum=1000)
    t1: float = option(2.0, "minus the exponent of the degrees", kind=float, minimum=0, maximum=10)
    t2: float = option(1.0, "minus the exponent of the community sizes", kind=float, minimum=0, maximum=10)
    muw: float | None = option(
        None,
        "add weights, with this share of a vertex's strength leaving its communities",
        kind=float,
        minimum=0.001,
        maximum=0.999,
    )
    beta: float = option(
        1.5, "with --muw, a vertex's strength is its degree to this power", kind=float, minimum=0, maximum=5
    )
    seed: int = option(0, "the seed of every random choice", kind=int, minimum=0)

    @property
    def memberships(self) -> int:
        """Return the number of (vertex, community) pairs, which is the sum of the communities' sizes."""
        return self.n + self.on * (self.om - 1)

    @property
    def largest(self) -> int:
        """Return the greatest size that a community can have."""
        return min(self.maxc, self.n)

    def check(self) -> None:
        self._check_ranges()
        self._check_sizes()

    def _check_ranges(self) -> None:
        """Refuse parameters that contradict each other directly."""
        if self.maxk >= self.n:
            raise InputError(f"maxk ({self.maxk}) must be less than the number of vertices ({self.n})")
        if self.k > self.maxk:
            raise InputError(f"the mean degree k ({self.k:g}) cannot exceed maxk ({self.maxk})")
        if self.minc > self.largest:
            raise InputError(f"minc ({self.minc}) cannot exceed maxc ({self.maxc}) or N ({self.n})")
        if self.on > self.n:
            raise InputError(f"on ({self.on}) cannot exceed the number of vertices ({self.n})")
        if self.on and self.om < 2:
            raise InputError(f"an overlapping vertex has several memberships, so om cannot be {self.om}")
        if self.muw is not None and self.mu in (0, 1):
            raise InputError("muw needs edges both inside and between communities, so mu cannot be 0 or 1")

    def _check_sizes(self) -> None:
        """Refuse community sizes that cannot hold the memberships, or a hub's neighbours."""
        most = self.memberships // self.minc
        if most * self.largest < self.memberships:
            raise InputError(
                f"no sizes from minc ({self.minc}) to maxc ({self.maxc}) add up to the "
                f"{self.memberships:,} memberships; widen that range"
            )
        if self.on and most < self.om:
            raise InputError(f"om is {self.om}, but there is room for only {most} communities; lower minc")
        inside = math.floor((1 - self.mu) * self.maxk / (self.om if self.on == self.n else 1))
        if inside >= self.largest:
            raise InputError(
                f"a vertex of degree maxk has {inside:,} neighbours in one community, so maxc must be at "
                f"least {inside + 1:,}; raise maxc or mu, or lower maxk"
            )
