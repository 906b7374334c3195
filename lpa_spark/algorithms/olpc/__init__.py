"""In OLPC a vertex remembers its last r labels, and is frozen once they are all the same.

A vertex's list is that history, the latest label in front. In a round it adds the most frequent of its
neighbours' latest labels. The run stops when no latest label changed, and a vertex belongs to every label in
its history.

K. Deng, L. Chen and W. Li, "An overlapping community detection algorithm with label propagation control for
complex networks", Instrumentation Mesure Métrologie 18(2) (2019), doi:10.18280/i2m.180202.

Start at `kernel.update`. `schedule` says when to stop.
"""
