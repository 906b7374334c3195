"""What both engines share of `detect`: its schedule in `course`, and its decisions as kernels.

Labels are numbered in order of key, and a vertex's neighbours are listed in order of key. A kernel therefore
does the same arithmetic on a block of vertices as on the whole graph. Sums across vertices are integers.
"""
