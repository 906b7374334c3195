"""Divides a community by modularity, if that beats its rewirings', or by the map equation.

The default cover keeps a division only if it is worth its description length. A division can fall short of
that and still be no accident, and a comparison with rewirings tells which are.
"""

import numpy as np

from lpa_spark.algorithms.detect.kernels.louvain import MAP_EQUATION, Objective
from lpa_spark.algorithms.detect.kernels.rewiring import maximise_modularity, rewire
from lpa_spark.algorithms.detect.kernels.splitting import Subgraph, build_node_graph, count_parts, propose
from lpa_spark.core.compiling.jit import kernel
from lpa_spark.core.hashing import mix

_REWIRINGS = 3
"""The mean of this many rewirings adds little to the spread of the community's own modularity."""
_LEAST_EXCESS = 0.45
"""Modularity must exceed the rewirings' by this, over the square root of the number of edges.

That is about three standard deviations of the excess in planted communities, which are random inside.
"""
_LEAST_MARGIN = 0.02
"""It must also exceed theirs by this, since Louvain's own results vary, however many edges there are."""
_CLEAR = 2.0
"""No more rewirings are tried once the excess is this many times the margin, or is not positive."""
_LARGE = 20
"""From this many vertices on, a second pass of Louvain is worth its time."""


@kernel
def divide_if_structured(community: Subgraph, salt: int) -> np.ndarray:
    """Return each member's part, or nothing if the community stays whole."""
    refine = len(community.members) >= _LARGE
    part, modularity = maximise_modularity(community, salt, refine)
    margin, total = max(_LEAST_EXCESS / np.sqrt(len(community.indices) / 2), _LEAST_MARGIN), 0.0
    excess = modularity
    for tried in range(1, _REWIRINGS + 1):
        if excess <= 0:
            break
        total += maximise_modularity(rewire(community, mix(salt, tried)), salt, refine)[1]
        excess = modularity - total / tried
        if excess > _CLEAR * margin:
            break
    return part if excess > margin else part[:0]


@kernel
def divide_by_flow(community: Subgraph, salt: int) -> np.ndarray:
    """Return each member's module under the map equation, or nothing if the community is one module."""
    objective = Objective(MAP_EQUATION, penalty=1.0, lift=0.0, most_size=np.inf)
    part = propose(build_node_graph(community), objective, salt, False)
    return part if count_parts(part) > 1 else part[:0]
