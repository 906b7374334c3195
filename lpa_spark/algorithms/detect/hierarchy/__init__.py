"""Derives other covers from `detect`'s default one, for `--levels` and `--max-size`. Start at `levels`.

levels      the order of the steps, on either engine's backend
dividing    hands each connected community to one of the next two
size_limit  divides a community into parts of a limited size
finer       divides a community if it has more structure than its rewirings, or by the map equation
coarser     groups the communities at several resolutions, and picks the groupings that the graph supports
"""
