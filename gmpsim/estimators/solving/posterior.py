"""The posterior mean ŵ = Xᴴz and covariance C = XᴴX of the coefficients, and the fit's residual."""

from gmpsim.estimators.model import Model
from gmpsim.estimators.solving.work import Work, add_scaled, clear, right_hand_side
from gmpsim.simd import Lane, Rows, conj, dot, inline, local, maximum, tiny, unrolled, zero


@inline
def write_posterior_mean(work: Work) -> None:
    """Write ŵ = Xᴴz for every receive antenna."""
    inverse = work.inverse_factor
    blocks, rx, size = work.posterior_mean.shape
    conjugate = local(inverse, size)
    for block in range(blocks):
        for r in range(rx):
            clear(conjugate)
            for row in range(block * size, len(inverse)):
                z = right_hand_side(work, row, r)
                add_scaled(conjugate, conj(z), inverse[row, block])
            for q in unrolled(size):
                work.posterior_mean[block, r, q] = conj(conjugate[q])


@inline
def write_pooled_covariance(model: Model, work: Work) -> None:
    """Sum the blocks of C = XᴴX as they enter the taps' total error variance.

    For two groups g and h of sources that share a basis, with the mixing vector mᵢ of source i:

        P[g, h] = Σ_{i in g} Σ_{j in h} (mᵢ · mⱼ) Σₜ C[(i, t), (j, t)]

    Only the pairs of sources that share a tap contribute, so C is never formed in full.
    """
    inverse = work.inverse_factor
    pooled = work.pooled_covariance
    blocks, _, size = work.posterior_mean.shape
    tx = blocks // len(model.mixing)
    for g in range(len(pooled)):
        for h in range(len(pooled)):
            for q in range(size):
                clear(pooled[g, h, q])

    total = local(inverse, size)
    for pair in range(len(model.pairs)):
        i, j = model.pairs[pair, 0], model.pairs[pair, 1]
        for q in range(size):
            clear(total)
            for t in range(tx):
                block_i = i * tx + t
                block_j = j * tx + t
                for row in range(max(block_i, block_j) * size, len(inverse)):
                    add_scaled(total, conj(inverse[row, block_i, q]), inverse[row, block_j])
            add_scaled(pooled[model.group[i], model.group[j], q], model.overlaps[pair], total)


@inline
def excess_residual_power(totals: Rows, first_knot: int, outside: Lane, work: Work) -> Lane:
    """Return the power by which the window's residual exceeds the assumed noise and interference.

    The residual's energy is ‖y − Aŵ‖² = ‖y‖² − ‖z‖² − ‖ŵ‖². The model allows 1 for each scaled
    observation. An extra power e in every unscaled observation, of variance σ², adds e Σ 1/σ².

    Args:
        totals: For each interval: ‖y‖² over all antennas, Σ 1/σ², and the number of observations.
        outside: The log-likelihood of ŵ under any messages, whose part in ‖z‖² it takes back.
    """
    _, rx, size = work.posterior_mean.shape
    intervals = len(work.gram_times_basis) - 1
    energy = outside
    total_precision = tiny(energy)
    observations = zero(totals)
    for interval in range(first_knot, first_knot + intervals):
        energy += totals[interval, 0]
        total_precision += totals[interval, 1]
        observations += totals[interval, 2]
    for r in range(rx):
        for row in range(len(work.augmented)):
            z = right_hand_side(work, row, r)
            mean = work.posterior_mean[row // size, r, row % size]
            energy -= dot(z, z) + dot(mean, mean)
    excess_energy = maximum(energy / rx - observations, 0)
    return excess_energy / total_precision
