"""How messages are passed on an LDPC code."""

from typing import NamedTuple

from gmpsim.simd import inline

LARGEST_MIN_SUM = 1e4


class Method(NamedTuple):
    flooding: bool
    min_sum: bool
    """Its totals and messages are LLRs; those of sum-product are likelihood ratios."""
    stops: bool
    keeps: bool
    scale: float
    offset: float
    stops_at_fixed_point: bool = False


@inline
def neutral(method: Method) -> float:
    """The total or message that says nothing."""
    return 0.0 if method.min_sum else 1.0
