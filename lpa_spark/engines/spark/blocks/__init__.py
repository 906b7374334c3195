"""This backend is Pregel on blocks: the vertices are divided into blocks, which keep their edges.

A superstep calls one Python function for each block, on the executors, which runs the memory engine's
compiled kernels. `driver` plans supersteps, and `task` is what such a function sees. Each step of a run has a
file for the driver's side, and one for the executors':

    backend        block              the listed edges become blocks
    propagation    round_tasks        the rounds, in which the blocks exchange `lists`
    stop_state                        the counts that end them
    communities    community_tasks    labels become communities
    detect/                           the rounds of `detect`

Where a step has only a row for each label or piece, it is that of the `graphframes` backend, without the jar.
"""
