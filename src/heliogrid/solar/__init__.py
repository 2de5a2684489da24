"""Solar geometry, the clear sky, and the vector maths that kernels are built from."""
