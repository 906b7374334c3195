"""In SLPA each neighbour speaks a label drawn from its memory, and the listener stores the most popular.

A vertex's list is its memory: labels with their counts, the one heard last in front. At the end it keeps the
labels with a share of r or more, or else the most frequent.

J. Xie, B. K. Szymanski and X. Liu, "SLPA: uncovering overlapping communities in social networks via a
speaker-listener interaction dynamic process", ICDM Workshops (2011).

Start at `kernel.update`, which is speaking and listening. `in_memory` applies the thresholds.
"""
