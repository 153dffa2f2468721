"""Slow, plain answers that share no code with gmpsim."""

import itertools

import numpy as np
from scipy import special, stats


def complex_normal(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def convolution_matrix(taps, steps):
    """H of y = Hx, from taps [tap, rx, tx] or [time, tap, rx, tx]."""
    delays, rx, tx = taps.shape[-3:]
    taps = np.broadcast_to(taps, (steps + delays - 1, delays, rx, tx))
    matrix = np.zeros((steps + delays - 1, rx, steps, tx), complex)
    for step, delay in itertools.product(range(steps), range(delays)):
        matrix[step + delay, :, step] = taps[step + delay, delay]
    return matrix.reshape(-1, steps * tx)


def wang_poor(matrix, received, noise, mean, variance):
    """Each symbol's filter output over its gain, and that estimate's variance, one at a time."""
    if np.isrealobj(mean):
        matrix, noise = np.vstack([matrix.real, matrix.imag]), noise / 2
        received = np.concatenate([received.real, received.imag])
    estimates, spreads = [], []
    for k, column in enumerate(matrix.T):
        others, centre = variance.copy(), mean.copy()
        others[k], centre[k] = 1, 0
        covariance = noise * np.eye(len(matrix)) + (matrix * others) @ matrix.conj().T
        weights = np.linalg.solve(covariance, column)
        gain = (weights.conj() @ column).real
        estimates.append(weights.conj() @ (received - matrix @ centre) / gain)
        spreads.append((1 - gain) / gain)
    return np.array(estimates), np.array(spreads)


def all_words(length):
    return np.array(list(itertools.product((0, 1), repeat=length)))


def marginal_llrs(words, log_weights):
    """ln P(0)/P(1) of each column of `words`."""
    masked = [np.where(words == bit, log_weights[:, None], -np.inf) for bit in (0, 1)]
    return special.logsumexp(masked[0], axis=0) - special.logsumexp(masked[1], axis=0)


def convolve_bits(bits, generators, feedback=None, puncture=None):
    """A terminated convolutional encoder, one bit at a time."""
    polynomials = [int(str(g), 8) for g in ([feedback] if feedback else []) + list(generators)]
    memory, state, coded = max(polynomials).bit_length() - 1, 0, []
    for step in range(len(bits) + memory):
        fed_back = (state & polynomials[0]).bit_count() % 2 if feedback else 0
        bit = int(bits[step]) if step < len(bits) else fed_back
        register = (bit ^ fed_back) << memory | state
        for j, polynomial in enumerate(polynomials):
            if not puncture or puncture[j][step % len(puncture[j])]:
                coded.append((register & polynomial).bit_count() % 2)
        state = register >> 1
    return coded


def diversity_ber(ebn0_db, branches):
    """BPSK with maximum-ratio combining over Rayleigh branches."""
    snr = 10 ** (np.asarray(ebn0_db) / 10)
    p = 1 / (2 * (1 + snr + np.sqrt(snr * (1 + snr))))
    return stats.binom.sf(branches - 1, 2 * branches - 1, p)


def assert_agrees(curve, expected, point=0, iteration=-1, stderr=0.0):
    """The BER is within four combined standard errors, taken from the spread between frames.

    `stderr` is that of the expected value. None takes it to be as large as the curve's own.
    """
    ber, effective = curve.ber[point, iteration], curve.effective_errors[point, iteration]
    own = ber * max(1 / effective - 1 / curve.frames[point], 0) ** 0.5 if ber else 0
    assert abs(ber - expected) <= 4 * np.hypot(own, own if stderr is None else stderr), (ber, own)
