"""Newton iteration, and the narrow seam to PETSc or SciPy."""
