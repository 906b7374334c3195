"""This module computes Omega and Jaccard, from the communities that each pair of vertices shares.

No pair is stored, and few are visited. Vertices with the same communities in both covers form one group. The
groups are sorted by their lists of communities, largest community first, and so form a trie. A community's
members are visited once per node of the trie, not once per vertex: a giant community is visited once.

L. M. Collins and C. W. Dent, Multivariate Behav. Res. 23, 231 (1988), for Omega.
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from lpa_spark.core.compiling.jit import inlined, kernel, run_parallel, thread_count
from lpa_spark.tools.scores.cover import MembershipMatrix, Rows

_STEPS_PER_CALL = 200_000_000
"""A compiled call of this many steps takes under a second, so that Ctrl-C is soon heard."""
_AGREEING, _TOGETHER = range(2)


class Trie(NamedTuple):
    """This is the trie of the groups' lists of communities, stored as its paths in sorted order."""

    paths: Rows
    """These are each group's communities."""
    shared: np.ndarray
    """This is the length of the prefix that each path shares with the path of the group before."""
    members: Rows
    """These are each community's groups, in ascending order."""
    side: np.ndarray
    """This is 0 for each community of the first cover, and 1 for each of the second."""
    before: np.ndarray
    """This counts the vertices in the groups before each group. Its last entry counts all vertices."""


def pair_scores(
    first: MembershipMatrix, second: MembershipMatrix, step_limit: float
) -> dict[str, float] | None:
    """Return Omega and Jaccard, or None if the count would take more steps than the limit."""
    trie = _build_trie(first, second)
    steps = np.cumsum(_estimate_steps(trie))
    if steps[-1] > step_limit:
        return None
    beyond, changes = _count_in_parallel(trie, steps)
    pairs = first.n * (first.n - 1) // 2
    # Python's integers, since these products overflow 64 bits.
    exactly = [(-np.diff(row, prepend=pairs, append=0)).tolist() for row in beyond]
    by_chance = sum(a * b for a, b in zip(*exactly, strict=True))
    agreeing, in_either = pairs + int(changes[_AGREEING]), int(changes[_TOGETHER])
    in_both = int(beyond[0, 0] + beyond[1, 0]) - in_either
    return {
        "omega": (agreeing * pairs - by_chance) / (pairs**2 - by_chance) if by_chance != pairs**2 else 1.0,
        "jaccard": in_both / in_either if in_either else 1.0,
    }


def _build_trie(first: MembershipMatrix, second: MembershipMatrix) -> Trie:
    """Group the vertices by their communities in both covers, and sort the groups into a trie."""
    order = np.argsort(-np.concatenate([first.sizes, second.sizes]), kind="stable")
    memberships = sparse.vstack([first.matrix, second.matrix], format="csr")[order].tocsc()
    # As big-endian bytes, lists of numbers can be grouped and sorted like text.
    buffers = [
        None,
        pa.py_buffer(4 * memberships.indptr.astype(np.int64)),
        pa.py_buffer(memberships.indices.astype(">i4")),
    ]
    encoded = pa.Array.from_buffers(pa.large_binary(), first.n, buffers).dictionary_encode()
    group, ranked = encoded.indices.to_numpy(), pc.sort_indices(encoded.dictionary).to_numpy()
    example = np.empty(len(ranked), np.int64)
    example[group] = np.arange(first.n)
    grouped = memberships[:, example[ranked]]
    paths, side = Rows.from_matrix(grouped), (order >= len(first.sizes)).astype(np.int64)
    before = np.append(0, np.cumsum(np.bincount(group)[ranked]))
    return Trie(paths, _shared_prefixes(paths), Rows.from_matrix(grouped.tocsr()), side, before)


def _count_in_parallel(trie: Trie, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Run `_count_pairs` over all groups on several threads, in short calls between which Ctrl-C is heard."""
    threads = thread_count() if steps[-1] > _STEPS_PER_CALL // 100 else 1
    calls = threads * (int(steps[-1]) // (threads * _STEPS_PER_CALL) + 1)
    bounds = [0, *np.searchsorted(steps, steps[-1] * np.arange(1, calls) / calls).tolist(), len(steps)]
    depth = int(np.diff(trie.paths.indptr).max())
    tasks = [(trie, bounds[i], bounds[i + 1], depth) for i in range(calls)]
    parts = []
    for first in range(0, calls, threads):
        parts += run_parallel(_count_pairs, tasks[first : first + threads])
    beyond, changes = (np.sum(counts, axis=0) for counts in zip(*parts, strict=True))
    return beyond, changes


@kernel
def _shared_prefixes(paths: Rows) -> np.ndarray:
    """Return the length of the prefix that each path shares with the one before it."""
    shared = np.zeros(len(paths.indptr) - 1, np.int64)
    for g in range(1, len(shared)):
        last, start, stop = paths.indptr[g - 1], paths.indptr[g], paths.indptr[g + 1]
        for i in range(min(start - last, stop - start)):
            if paths.indices[last + i] != paths.indices[start + i]:
                break
            shared[g] += 1
    return shared


@kernel
def _estimate_steps(trie: Trie) -> np.ndarray:
    """Return how many members are visited for the trie nodes that each group opens."""
    steps = np.zeros(len(trie.shared), np.int64)
    ahead = trie.members.indptr[1:] - trie.members.indptr[:-1]
    for g in range(len(steps)):
        for i in range(trie.paths.indptr[g], trie.paths.indptr[g + 1]):
            if i >= trie.paths.indptr[g] + trie.shared[g]:
                steps[g] += ahead[trie.paths.indices[i]]
            ahead[trie.paths.indices[i]] -= 1
    return steps


@kernel
def _count_pairs(trie: Trie, start: int, stop: int, depth: int) -> tuple[np.ndarray, np.ndarray]:
    """Count the pairs whose earlier vertex is in the groups from `start` to `stop`.

    beyond[side, t] is the pairs that share more than t communities of that cover. `changes` is how the pairs
    that agree, and those that are together in either cover, differ from what two empty covers would give.
    """
    beyond, changes = np.zeros((2, depth), np.int64), np.zeros(2, np.int64)
    sharing = np.zeros((len(trie.shared), 2), np.int32)
    path, opened = np.empty(depth, np.int64), np.empty(depth, np.int64)
    level = 0
    for g in range(start, stop + 1):
        while level > (trie.shared[g] if g < stop else 0):
            level -= 1
            _leave(trie, path[level], opened[level], g, sharing, beyond, changes)
        while g < stop and trie.paths.indptr[g] + level < trie.paths.indptr[g + 1]:
            path[level], opened[level] = trie.paths.indices[trie.paths.indptr[g] + level], g
            side = trie.side[path[level]]
            for i in range(*_members_from(trie.members, path[level], g)):
                sharing[trie.members.indices[i], side] += 1
            level += 1
    return beyond, changes


@inlined
def _members_from(members: Rows, community: int, group: int) -> tuple[int, int]:
    """Return the bounds of those of the community's members that are this group or come after it."""
    low, high = members.indptr[community], members.indptr[community + 1]
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if members.indices[middle] < group else (low, middle)
    return low, members.indptr[community + 1]


@inlined
def _leave(
    trie: Trie,
    community: int,
    first: int,
    stop: int,
    sharing: np.ndarray,
    beyond: np.ndarray,
    changes: np.ndarray,
) -> None:
    """Take a community off the path, and count what it added to the pairs of groups `first` to `stop`."""
    side, before = trie.side[community], trie.before
    agreeing = together = 0
    for i in range(*_members_from(trie.members, community, first)):
        other = trie.members.indices[i]
        size = before[other + 1] - before[other]
        pairs = size * (before[min(other, stop)] - before[first])
        if other < stop:
            pairs += size * (size - 1) // 2
        here, there = sharing[other, side] - 1, sharing[other, 1 - side]
        sharing[other, side] = here
        beyond[side, here] += pairs
        agreeing += pairs * (np.int64(here + 1 == there) - np.int64(here == there))
        together += pairs * (here + there == 0)
    changes[_AGREEING] += agreeing
    changes[_TOGETHER] += together
