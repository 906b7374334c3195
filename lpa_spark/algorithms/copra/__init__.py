"""This package defines COPRA, with its variants COPRA-CD, RC-COPRA, BMLPA and bipartite COPRA.

A vertex's list holds its labels and their coefficients. It sums its neighbours' coefficients by weight, keeps
the labels with a share of 1/v or more (failing that, the greatest) and normalises. The run stops when the
least number of holders of each label, counted since a label last vanished, no longer changes.

S. Gregory, "Finding overlapping communities in networks by label propagation", New J. Phys. 12, 103018
(2010). docs/algorithms/copra.md cites the variants.

Start at `kernel.update`, which is the paper's Propagate and Normalize.

    kernel       one vertex's update, in memory and in Spark's block rounds
    schedule     the supersteps of a round, and when to stop
    options      v and the variants
    in_memory    the first labels and the modes, in the memory engine
    rough_cores  the first labels of RC-COPRA and BMLPA
    frontier     skips the vertices whose outcome is known, and changes no result
"""
