"""The budget of decoder iterations that the turbo iterations share.

It is apart from the codes so that a results file can be described without importing a kernel.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

FAIR_BASELINE = "`iterations: 1`"
"""The run that gives a receiver that does not iterate, with the decoder's whole budget."""


class Budget(NamedTuple):
    total: int
    """Over all turbo iterations."""
    least: int
    """In each."""

    def share(self, turbo_iterations: int) -> int:
        return max(self.least, -(-self.total // turbo_iterations))


LDPC_BUDGET, TURBO_BUDGET = Budget(50, 5), Budget(8, 2)
BUDGETS = {
    **dict.fromkeys(["nr-ldpc", "wifi-ldpc", "dvbs2-ldpc"], LDPC_BUDGET),
    "lte-turbo": TURBO_BUDGET,
}
"""By the type of the code, for those whose `iterations` defaults to a share."""


class Shortfall(NamedTuple):
    """The most iterations that a decoder has had, and those that it gets in a run of one."""

    spent: int
    total: int

    def __str__(self) -> str:
        return f"{self.spent} of {self.total}"


def shortfall(code: Mapping[str, Any], turbo_iterations: int, iteration: int) -> Shortfall | None:
    """What the decoder lacks after an early turbo iteration, counted from 1; None if nothing.

    `code` is the resolved options. The last iteration lacks nothing: it is the receiver's result.
    """
    budget = BUDGETS.get(code["type"])
    if budget is None or code["iterations"] or iteration >= turbo_iterations:
        return None
    spent = budget.share(turbo_iterations) * (1 if code["restart"] else iteration)
    return Shortfall(spent, budget.total) if spent < budget.total else None


def baseline_fact(lacking: Shortfall | None) -> dict[str, str]:
    """The line of a run's header, from the shortfall of the first iteration."""
    if lacking is None:
        return {}
    return {
        "baseline": f"iteration 1 has only {lacking} decoder iterations, so it is no fair baseline "
        f"for a receiver that does not iterate; for that, run with {FAIR_BASELINE}"
    }
