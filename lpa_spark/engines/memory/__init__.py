"""The memory engine runs on one machine, with CSR arrays and numba kernels. It never imports pyspark.

Start at `engine.run`, which reads the `graph`, picks one of the `rules`, and runs its rounds in `loop`.
Each algorithm's rule is in its own folder, as `lpa_spark.algorithms.NAME.in_memory`.
"""
