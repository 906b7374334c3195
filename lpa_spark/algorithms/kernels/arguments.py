"""Every algorithm's kernel takes these arguments, besides the label lists."""

from typing import NamedTuple

import numpy as np

from lpa_spark.core.compiling.jit import inlined


class Adjacency(NamedTuple):
    """These arrays are the graph as a kernel reads it: the neighbours that each vertex hears, in CSR form."""

    indptr: np.ndarray
    indices: np.ndarray
    shares: np.ndarray
    """An edge's share is its weight over the receiver's greatest. An unweighted graph has none."""
    keys: np.ndarray
    label_keys: np.ndarray
    """Vertices and labels are numbered in no fixed order, so random choices hash their keys instead."""
    label_ranks: np.ndarray
    """A label's rank is the degree of its first owner. Only COPRA-CD reads it."""
    receiver_indptr: np.ndarray
    receivers: np.ndarray
    """These are the vertices that hear each vertex, which a change in its list makes due. Unless the run is
    directed, they are the same arrays as `indptr` and `indices`."""


class Scratch(NamedTuple):
    """These are one thread's scratch buffers, and the arrays of per-vertex state that all threads share."""

    sums: np.ndarray
    voters: np.ndarray
    """For each label, these have the sum of its messages, and how many neighbours hold it. Both are all zero
    between one vertex and the next."""
    heard: np.ndarray
    """This lists the labels that have a sum."""
    pairs: np.ndarray
    """The vertex's new list is put together here."""
    flags: np.ndarray
    due: np.ndarray
    """Both are shared, with an entry for each vertex. `steps` has the flags, and only LPA uses `due`."""
    slack: np.ndarray
    drift: np.ndarray
    """Both are empty unless COPRA keeps a frontier. See `copra.frontier`."""


class SuperstepParameters(NamedTuple):
    """This is a `Superstep` as the numbers that a kernel can take."""

    round: int
    tie_salt: int
    speech_salt: int
    one_by_one: bool


@inlined
def edge_range(adjacency: Adjacency, vertex: int) -> range:
    """Return the positions of the vertex's edges in the adjacency."""
    return range(adjacency.indptr[vertex], adjacency.indptr[vertex + 1])


@inlined
def receiver_range(adjacency: Adjacency, vertex: int) -> range:
    """Return the positions of the vertex's receivers in the adjacency."""
    return range(adjacency.receiver_indptr[vertex], adjacency.receiver_indptr[vertex + 1])
