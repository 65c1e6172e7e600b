"""Values that every stage shares. It imports nothing, so it can be read before NumPy is loaded."""

ZERO_CELSIUS = 273.15  # K

# Every rank or worker would otherwise start a pool of threads as large as the node. NumPy reads these on import.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
