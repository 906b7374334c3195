"""What the labels of two vertices have in common, and the strengths that follow from it."""

import numpy as np

from lpa_spark.engines.detect.arrays import ONE, Cover, Net, in_ranges
from lpa_spark.engines.memory.jit import inlined, kernel


@inlined
def holds(cover: Cover, v: int, label: int) -> bool:
    found = False
    for at in range(cover.starts[v], cover.starts[v + 1]):
        found |= cover.labels[at] == label
    return found


@inlined
def common_labels(cover: Cover, v: int, u: int) -> int:
    count = 0
    for at in range(cover.starts[v], cover.starts[v + 1]):
        count += holds(cover, u, cover.labels[at])
    return count


def strengths(net: Net, cover: Cover) -> np.ndarray:
    """For each membership, the share of the vertex's weight that it explains, in units of ONE.

    An edge counts equally for each label that its ends share. A vertex that shares no label with a neighbour
    is left with its first, so that it stays in the cover.
    """
    return in_ranges(_strengths, net.indptr, net, cover)[0]


@kernel
def _strengths(first: int, last: int, net: Net, cover: Cover) -> tuple[np.ndarray]:
    offset = cover.starts[first]
    values = np.zeros(cover.starts[last] - offset, np.int32)
    for v in range(first, last):
        supported = False
        for at in range(cover.starts[v], cover.starts[v + 1]):
            explained = 0.0
            for e in range(net.indptr[v], net.indptr[v + 1]):
                if holds(cover, net.indices[e], cover.labels[at]):
                    explained += net.weights[e] / common_labels(cover, v, net.indices[e])
            if explained > 0:
                values[at - offset] = max(1, int(explained / net.volumes[v] * ONE + 0.5))
                supported = True
        if not supported:
            values[cover.starts[v] - offset] = 1
    return (values,)
