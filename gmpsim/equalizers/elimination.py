"""The forward rules of `fast`, one symbol at a time, for equalizers that need only its factors."""

from typing import NamedTuple

from gmpsim.equalizers.matched import Matched
from gmpsim.simd import Lane, Lanes, Rows, conj, copy, inline, local, muladd, unrolled


class Work(NamedTuple):
    """One band of silent rows, then a row for each symbol."""

    factor: Rows
    """[row, a]: U[i, i + a]."""
    gain: Rows
    """g."""
    shrink: Rows
    """c."""
    residual: Rows
    """r."""
    estimate: Rows
    """t."""

    @classmethod
    def empty(cls, lanes: Lanes, matched: Matched, rows: int) -> "Work":
        gram, output = matched
        factor = lanes.zeros(gram.kind, rows, gram.shape[1])
        vectors = (lanes.zeros(kind, rows) for kind in ("real", "real", output.kind, output.kind))
        return cls(factor, *vectors)


@inline
def eliminate_symbol(work: Work, row: int, gram: Rows, r: Lane, m: Lane, v: Lane) -> None:
    """Take in what the earlier symbols have left for this one, and absorb its prior."""
    band = work.factor.shape[1]
    u = local(work.factor, band)
    copy(u, gram)
    for step in unrolled(band):
        back = band - step  # the nearest symbol comes last: its result is the one still in flight
        if back < band:
            earlier = work.factor[row - back]
            coupling = -conj(earlier[back])
            r = muladd(coupling, work.estimate[row - back], r)
            coupling *= work.gain[row - back]
            for a in range(step):
                u[a] = muladd(coupling, earlier[back + a], u[a])
    c = 1 / muladd(v, u[0].real, 1)
    u[0] = u[0].real
    copy(work.factor[row], u)
    work.gain[row], work.shrink[row], work.residual[row] = v * c, c, r
    work.estimate[row] = muladd(v, r, m) * c


@inline
def move_band(work: Work, target: int, source: int) -> None:
    for row in range(work.factor.shape[1]):
        copy(work.factor[target + row], work.factor[source + row])
        work.gain[target + row] = work.gain[source + row]
        work.estimate[target + row] = work.estimate[source + row]
