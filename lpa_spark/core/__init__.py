"""Every other layer builds on this one. Start at `graph`, and then read `hashing`.

edges, graph, direction        a graph as it was listed, and as CSR arrays
csr, locality, rows, sorting   how those arrays are built
hashing                        the vertices' keys, and every random choice
progress, statistics, outcome  what a run reports and returns
options                        how an option is declared
compiling                      numba, its cache, and threads
"""
