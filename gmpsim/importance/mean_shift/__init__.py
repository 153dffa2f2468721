"""Importance sampling by a mean shift of the noise, for a channel that is the same in every frame.

The samples are y = Hx + n. Let G = HᴴH/N0, and let r = Hᴴn/N0 be the noise after the matched
filter. Give each LLR L the sign that makes it positive for the sent bit. The decoder then errs when
ΣL, over the 1 bits of a low-weight codeword, is negative.

A component j of the proposal density is such a codeword, with one error event for each of its bits.
The events make ΣL a linear function of the noise, so j has the Chernoff term and bound

    Φⱼ(y) = exp(−θ ΣL) = Bⱼ exp(2 Re(δⱼᴴ r) − δⱼᴴGδⱼ),        Bⱼ = E[Φⱼ].

A frame draws j with a probability πⱼ that is about proportional to Bⱼ. It adds s·Hδⱼ to its noise,
with the s at which the mean of ΣL is zero. That component's density, over the true one, is

    Rⱼ(y) = exp(2 s Re(δⱼᴴ r) − s² δⱼᴴGδⱼ).

As in multiple importance sampling, the weighting functions Φⱼ/ΣΦ add up to 1 for every y. So

    w = Φⱼ / (πⱼ Rⱼ ΣΦ)

gives unbiased estimates, however roughly the events model the receiver. Φ and B are products over
bits, which makes their sums over all components cheap. From the top down, the files are:

    sampler.py       mixes several event models with standard Monte Carlo, shifts, and weights
    proposal.py      draws j for one event model
    union_bound.py   sums B or Φ over all the components of one model
    codewords.py     finds the codewords that dominate the union bound
    events.py        what every event model provides
    linear.py        the events of a linear detector, whose filters are in linear_filters.py
    trellis.py       the events of a sequence detector, which trellis_search.py finds
    channel.py       H, Hᴴ and G
"""

from gmpsim.importance.mean_shift.sampler import MeanShiftSampler

__all__ = ["MeanShiftSampler"]
