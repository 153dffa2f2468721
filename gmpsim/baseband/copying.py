"""Kernels that copy lane arrays."""

from gmpsim.simd import Rows, kernel, unrolled


@kernel
def copy_all(source: Rows, out: Rows) -> None:
    """For flat arrays. A real source may fill a complex `out`."""
    for i in range(len(source)):
        out[i] = source[i]


@kernel
def copy_rows(targets: Rows, sources: Rows, rows: Rows, out: Rows) -> None:
    """out[targets] = rows[sources]."""
    for row in range(len(targets)):
        for t in unrolled(out.shape[1]):
            out[targets[row], t] = rows[sources[row], t]
