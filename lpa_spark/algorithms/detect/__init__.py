"""`detect` is a label propagation that infers its own parameters.

It takes the graph to be drawn from a model. Each vertex has a few communities. A share `noise` of its edges
go anywhere, and the others into one of its communities; both kinds pick their far end by degree. In a round,
each neighbour speaks one of its labels, and the listener draws a set of labels from the model's posterior.
Each community's noise, and how many labels vertices have, are estimated from the round before. Between runs
of rounds, communities merge or split, by whether a division's gain exceeds its description length.
Each connected component is tested against chance, and the last rounds vote on the memberships.

Start at `schedule`. docs/detect-model.md derives the formulas.

    schedule       the stages of a run, each of which calls the steps of a backend
    backend        what those steps are; Spark's are in `lpa_spark.engines.spark.blocks.detect`
    array_backend  the steps on a graph that one process holds
    in_memory      a whole run on that backend
    kernels        the arithmetic, which both backends share
    hierarchy      further covers, for `--levels` and `--max-size`
    compiling      shortens the first run, by compiling kernels in a second process
"""
