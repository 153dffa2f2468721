"""The variant of belief propagation that an LDPC decoder runs."""

from typing import NamedTuple

from gmpsim.simd import inline

MIN_SUM_CLIP_LEVEL = 1e4
"""The largest LLR magnitude that min-sum takes from a variable node."""


class Method(NamedTuple):
    flooding: bool
    """If False, the schedule is layered."""
    min_sum: bool
    """Min-sum's totals and messages are LLRs. Those of sum-product are likelihood ratios."""
    early_termination: bool
    """A codeword ends once its hard decisions satisfy every check."""
    keeps_messages: bool
    """The check-to-variable messages carry over to the next turbo iteration."""
    scale: float
    offset: float
    stops_at_fixed_point: bool = False
    """Restarted flooding sum-product ends a codeword once only rounding changes its messages."""


@inline
def neutral(method: Method) -> float:
    """Return the total or message of a bit that is as likely 0 as 1."""
    return 0.0 if method.min_sum else 1.0
