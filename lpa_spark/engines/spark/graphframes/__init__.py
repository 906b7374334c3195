"""This backend is Pregel over GraphFrames. It runs in the JVM alone, and the executors need no Python.

Read it in the order of a run:

    graph         the listed edges become vertices and edges, with keys for names
    pregel        the graph becomes a GraphFrame, on which supersteps send the vertices' label maps
    copra         what a vertex does with its messages; `lpa`, `slpa` and `olpc` are the same for those
    stop_state    each label's vertices are counted, and the paper's mc(min, count) ends the run
    communities   labels become communities, by the next two steps
    components    a disconnected community is split, with GraphFrames' connectedComponents
    subsets       a community inside another is removed

`backend` offers these to the engine. Where there is no jar, the plan calls this backend `sql`: a plain join
then stands in for GraphFrames in `pregel`, and `contraction` for it in `components`.
"""
