"""Runs the steps of `lpa_spark.algorithms.detect` on Spark's blocks. Start at `backend`.

backend    on the driver: the supersteps that make up each step
cover      on the executors: what a block holds between steps, and the sums that end every step
tasks      on the executors: drawing labels, dividing communities, voting, and reading the cover out
mergers    on the executors: merging communities
migration  reads older checkpoints
"""
