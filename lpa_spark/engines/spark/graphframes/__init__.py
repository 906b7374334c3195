"""A round on Spark runs either in the JVM alone, or on blocks of edges in the executors' Python.

Start with `copra_round`, which shows a whole round of COPRA as DataFrame steps.
"""
