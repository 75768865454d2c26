"""Keeping linear algebra on one thread.

Our matrices are too small to gain from more. While another program holds a core, the threads spin
waiting for each other, and a design takes thirty times as long.
"""

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
"""For the environment of a process that has not yet imported NumPy."""
