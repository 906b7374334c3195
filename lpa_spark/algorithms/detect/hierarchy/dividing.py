"""Divides communities one by one, each as a graph of its own, for a size limit or for a finer level."""

from typing import NamedTuple

import numpy as np

from lpa_spark.algorithms.detect.hierarchy.finer import divide_by_flow, divide_if_structured
from lpa_spark.algorithms.detect.hierarchy.size_limit import divide_to_fit
from lpa_spark.algorithms.detect.kernels.arrays import LabelSets, concat_ranges, list_members
from lpa_spark.algorithms.detect.kernels.splitting import Subgraph
from lpa_spark.algorithms.detect.kernels.subgraphs import InnerArcs, Moves, build_subgraph
from lpa_spark.algorithms.kernels.components import components
from lpa_spark.core.compiling.jit import kernel
from lpa_spark.core.hashing import mix

TO_FIT, IF_STRUCTURED, BY_FLOW = range(3)
"""These are the kinds of division. The first is in `size_limit`, and the others are in `finer`."""


class DivisionTerms(NamedTuple):
    """Says by which rule communities are divided."""

    kind: int
    salt: int
    most_size: int = 0
    """A community of up to this size stays whole."""
    volume: int = 0
    """TO_FIT needs the volume of the whole graph."""


def divide(arcs: InnerArcs, terms: DivisionTerms) -> Moves:
    """Divide whole communities by the rule that `terms` names. With those, this is a `backend.Division`."""
    bounds = arcs.bounds()
    return Moves(*concat_ranges(_divide, bounds, bounds, arcs, terms))


@kernel
def _divide(
    first: int, last: int, bounds: np.ndarray, arcs: InnerArcs, terms: DivisionTerms
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Divide each connected piece of these labels by itself, since it will be a community by itself."""
    moves, used = np.empty((3, bounds[last] - bounds[first]), np.int64), 0
    for i in range(first, last):
        subgraph, label = build_subgraph(arcs, bounds[i], bounds[i + 1]), arcs.label[bounds[i]]
        starts, nodes = _list_pieces(subgraph)
        places = np.empty(len(nodes), np.int64)
        for piece in range(len(nodes)):
            if starts[piece + 1] - starts[piece] <= terms.most_size:
                continue
            community = _restrict(subgraph, nodes[starts[piece] : starts[piece + 1]], places)
            salt = mix(mix(terms.salt, label), community.members[0])
            if terms.kind == TO_FIT:
                part = divide_to_fit(community, terms.most_size, terms.volume, salt)
            elif terms.kind == IF_STRUCTURED:
                part = divide_if_structured(community, salt)
            else:
                part = divide_by_flow(community, salt)
            for node in range(len(part)):
                moves[0, used], moves[1, used] = community.members[node], label
                moves[2, used] = mix(salt, part[node])
                used += 1
    return moves[0][:used], moves[1][:used], moves[2][:used]


@kernel
def _list_pieces(subgraph: Subgraph) -> tuple[np.ndarray, np.ndarray]:
    """Return where the nodes of each connected piece start, and the nodes. A piece goes by its first node."""
    each = np.arange(len(subgraph.members) + 1)
    first_node = components(subgraph.indptr, subgraph.indices, each, np.zeros(len(each) - 1, np.int64))
    return list_members(LabelSets(each, first_node, first_node), each[:-1])


@kernel
def _restrict(subgraph: Subgraph, nodes: np.ndarray, places: np.ndarray) -> Subgraph:
    """Return one connected piece as a graph. `places` is scratch space, with an entry for each node."""
    members, indptr = np.empty(len(nodes), np.int64), np.zeros(len(nodes) + 1, np.int64)
    for at, node in enumerate(nodes):
        members[at], places[node] = subgraph.members[node], at
        indptr[at + 1] = indptr[at] + subgraph.indptr[node + 1] - subgraph.indptr[node]
    indices, weights = np.empty(indptr[len(nodes)], np.int64), np.empty(indptr[len(nodes)], np.int32)
    used = 0
    for node in nodes:
        for e in range(subgraph.indptr[node], subgraph.indptr[node + 1]):
            indices[used], weights[used] = places[subgraph.indices[e]], subgraph.weights[e]
            used += 1
    return Subgraph(members, indptr, indices, weights)
