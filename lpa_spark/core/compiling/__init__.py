"""These modules compile the kernels. They hold all the code that touches numba's insides."""
