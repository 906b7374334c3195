"""Holds `detect`'s arithmetic, which both engines run. Start at `arrays`, and then read `sampling`.

    arrays              the graph, the cover and the labels' totals, as the kernels see them
    canonical, weights  put a graph into that form
    model               the noise and the priors, which are estimated as the run goes
    sampling, waves     a round of label propagation: one vertex's draw, and all vertices' in turn
    merging, splitting  the moves of whole communities, which `description_length` judges
    subgraphs           cuts out the communities for `splitting` and `rewiring`
    overlap, rewiring   the tests against chance
    louvain, qov        the search for a partition of a small graph
    arithmetic          a logarithm and an exponential that are the same on every machine

A vertex's labels and its neighbours are both listed in order of key. A kernel therefore does the same
arithmetic on a block of vertices as on the whole graph. Sums across vertices are integers. The innermost
loops avoid branches, in the way that `lpa_spark.algorithms.kernels` describes.
"""
