"""The zero-forcing equalizer over the whole frame: G⁻¹r, with the variances diag G⁻¹.

That is the LMMSE equalizer's message when no other symbol has a prior.
"""

from gmpsim.equalizers.fast import fast_equalizer
from gmpsim.equalizers.matched import FrontEnd
from gmpsim.modem import Gaussian, Message
from gmpsim.simd import Rows, Step, in_turn, kernel

_NO_PRIOR = 1e13
"""A prior variance, in units of N0. It keeps a singular G from making 0/0 in double precision."""


@kernel
def _widen(noise: Rows, variance: Rows) -> None:
    for i in range(len(variance)):
        variance[i] = noise[0] * _NO_PRIOR


def zero_forcing_equalizer(front: FrontEnd, out: Message) -> Step:
    prior = Gaussian.empty(front.lanes, front.kind, front.layout.symbols)
    widen = _widen.bind(front.observation.noise, prior.variance)
    return in_turn(widen, fast_equalizer(front, prior, out))
