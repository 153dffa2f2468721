"""Results in memory and on disk. Nothing here imports numba, or anything that a file names."""
