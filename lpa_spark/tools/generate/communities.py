"""This module draws the communities' sizes, and puts each vertex in communities that fit its inner degree."""

import numpy as np

from lpa_spark.core.compiling.jit import kernel
from lpa_spark.core.rows import count_in_row
from lpa_spark.errors import InputError
from lpa_spark.tools.generate.degrees import power_law
from lpa_spark.tools.generate.options import LfrOptions

_ATTEMPTS = 10
_SWAPS_PER_MEMBERSHIP = 30
"""These two bound the search, so that impossible parameters are refused in linear time."""


def plant(
    indptr: np.ndarray, owner: np.ndarray, inner: np.ndarray, options: LfrOptions, rng: np.random.Generator
) -> np.ndarray:
    """Return the community of each membership. Those of vertex v are numbered from `indptr[v]`.

    `owner` is each membership's vertex, and `inner` its degree inside the community. A community has one slot
    for each of its members.
    """
    order = np.argsort(-inner, kind="stable")
    needs = inner[order] + 1
    overlap_need = int(inner[np.diff(indptr)[owner] > 1].max(initial=-1)) + 1
    for _ in range(_ATTEMPTS):
        sizes = _draw_sizes(options, rng)
        sizes = _fit_total(_enlarge(sizes, needs, overlap_need, options.om), options, rng)
        slots = np.repeat(np.arange(len(sizes)), sizes)
        if (sizes[slots] >= needs).all():
            community = np.empty_like(slots)
            community[order] = _assign_slots(slots, sizes, needs, rng)
            if _separate(indptr, owner, community, inner, sizes, rng):
                return community
    raise InputError(
        "found no way to put each vertex in distinct communities that can hold its neighbours; "
        "lower om or maxk, raise N, or widen the range from minc to maxc"
    )


def _draw_sizes(options: LfrOptions, rng: np.random.Generator) -> np.ndarray:
    """Draw community sizes from the power law, so that they add up to the number of memberships."""
    quantiles = rng.random(options.memberships // options.minc)
    return _fit_total(power_law(quantiles, options.minc, options.largest, options.t2), options, rng)


def _fit_total(sizes: np.ndarray, options: LfrOptions, rng: np.random.Generator) -> np.ndarray:
    """Return the first of the sizes, adjusted so that they add up to the memberships, largest first."""
    total = options.memberships
    count = int(np.searchsorted(np.cumsum(sizes), total, side="right"))
    sizes = sizes[: max(count, -(-total // options.largest))]
    missing = total - int(sizes.sum())
    room = options.largest - sizes if missing > 0 else sizes - options.minc
    # Picks `missing` of the free places, and finds the community of each.
    places = rng.choice(int(room.sum()), abs(missing), replace=False)
    nudges = np.bincount(np.searchsorted(np.cumsum(room), places, side="right"), minlength=len(sizes))
    return -np.sort(-(sizes + np.sign(missing) * nudges))


def _enlarge(sizes: np.ndarray, needs: np.ndarray, overlap_need: int, om: int) -> np.ndarray:
    """Return the sizes, raised where the vertices of high degree would otherwise fit in no community."""
    sizes, filled = sizes.copy(), 0
    sizes[:om] = np.maximum(sizes[:om], overlap_need)
    for c in range(len(sizes)):
        if filled < len(needs):
            sizes[c] = max(sizes[c], needs[filled])
            filled += sizes[c]
    return sizes


@kernel
def _assign_slots(
    slots: np.ndarray, sizes: np.ndarray, needs: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Shuffle the slots so that each membership, highest degree first, gets a large enough community."""
    open_slots = 0
    for i in range(len(slots)):
        while open_slots < len(slots) and sizes[slots[open_slots]] >= needs[i]:
            open_slots += 1
        j = i + int(rng.random() * (open_slots - i))
        slots[i], slots[j] = slots[j], slots[i]
    return slots


@kernel
def _separate(
    indptr: np.ndarray,
    owner: np.ndarray,
    community: np.ndarray,
    inner: np.ndarray,
    sizes: np.ndarray,
    rng: np.random.Generator,
) -> bool:
    """Swap memberships until no vertex is twice in one community. Return False if the swaps run out."""
    swaps = _SWAPS_PER_MEMBERSHIP * len(owner) + 10_000
    for i in range(len(owner)):
        while count_in_row(indptr, community, owner[i], community[i]) > 1:
            swaps -= 1
            if swaps < 0:
                return False
            j = int(rng.random() * len(owner))
            mine, theirs = community[i], community[j]
            fits = sizes[theirs] > inner[i] and sizes[mine] > inner[j]
            fits = fits and not count_in_row(indptr, community, owner[i], theirs)
            if fits and not count_in_row(indptr, community, owner[j], mine):
                community[i], community[j] = theirs, mine
    return True
