"""Labels become communities on CSR arrays: in the memory engine, and on Spark's driver for a small graph.

Start at `postprocess.build_cover`. `summary` then makes the table of communities.
"""
