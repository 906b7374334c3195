"""The one-machine engine: CSR arrays and numba kernels. It never imports pyspark."""
