"""The LLR rules that Sen and Yılmaz compare with Wang and Poor's, reconstructed from their prose.

D[G(m, v)] is a bit's LLR when the levels are weighted by a Gaussian alone. It grows without
bound as v falls, so it is formed in the log domain, and limited only after the subtraction.
"""

from gmpsim.modem.mapping import Mapper
from gmpsim.modem.messages import Gaussian, Message
from gmpsim.modem.weights import bit_of, log_likelihood
from gmpsim.simd import (
    Lane,
    LaneArray,
    Rows,
    Step,
    clipped,
    exp,
    inline,
    kernel,
    local,
    log,
    maximum,
)


@inline
def gaussian_llr(
    levels: Rows, bits: Rows, position: int, weighted: Lane, precision: Lane, like: Rows
) -> Lane:
    best, total = local(like, 2), local(like, 2)
    best[0] = best[1] = -1e300
    total[0] = total[1] = 0
    for label in range(len(levels)):
        bit = bit_of(label, position, bits)
        best[bit] = maximum(log_likelihood(levels[label], weighted, precision), best[bit])
    for label in range(len(levels)):
        bit = bit_of(label, position, bits)
        total[bit] += exp(log_likelihood(levels[label], weighted, precision) - best[bit])
    return best[0] - best[1] + log(total[0] / total[1])


@kernel
def _demap_posterior(
    levels: Rows,
    bit_indices: Rows,
    message: Message,
    gaussian: Gaussian,
    prior: Rows,
    less_gaussian: bool,
    scale: float,
    limit: float,
    extrinsic: Rows,
) -> None:
    for i in range(len(bit_indices)):
        prior_w = 1 / gaussian.variance[i]
        for axis in range(bit_indices.shape[1]):
            bits, prior_xi = bit_indices[i, axis], gaussian.mean[i, axis] * prior_w
            xi, w = message.weighted[i, axis] + prior_xi, message.precision[i] + prior_w
            for position in range(len(bits)):
                llr = gaussian_llr(levels, bits, position, xi, w, prior)
                if less_gaussian:
                    llr -= gaussian_llr(levels, bits, position, prior_xi, prior_w, prior)
                else:
                    llr -= log(prior[bits[position]])
                extrinsic[bits[position]] = exp(clipped(llr * scale, limit))


def demap_posterior(
    mapper: Mapper,
    message: Message,
    gaussian: Gaussian,
    prior: LaneArray,
    extrinsic: LaneArray,
    llr_limit: float,
    scale: float | None,
) -> Step:
    """D[G(posterior)] less the decoder's LLR; or, with a scale, scale × (it less D[G(prior)])."""
    by_axis = mapper.constellation.by_axis
    return _demap_posterior.bind(
        mapper.constellation.table,
        mapper.bit_indices,
        Message(by_axis(message.weighted), message.precision),
        Gaussian(by_axis(gaussian.mean), gaussian.variance),
        prior,
        scale is not None,
        scale or 1.0,
        llr_limit,
        extrinsic,
    )
