"""What both engines share of `detect`: its schedule in `course`, and its decisions as kernels.

Vertices and labels are numbered in order of key, and neighbours are listed in that order. A kernel therefore
does the same arithmetic on a block of vertices as on the whole graph. Sums across vertices are integers.
"""
