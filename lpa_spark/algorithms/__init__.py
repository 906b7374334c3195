"""Each algorithm has a folder here, whose `__init__` gives its rule and its paper. Start at `base`.

    base        the terms that the algorithms share: options, `Superstep` and `Schedule`
    copra       the best one to read next; lpa, slpa and olpc are laid out in the same way
    in_memory   how those four run a round on a graph that one process holds
    kernels     the compiled steps that those four share
    detect      our own algorithm, which has a schedule and kernels of its own
    registry    finds an algorithm's options and kernels by its name

Nothing here imports Spark. The loops that run the rounds are in `lpa_spark.engines`.
"""
